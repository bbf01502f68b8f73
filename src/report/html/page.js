"use strict";

function save(name, type, text) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type }));
    link.download = name.toLowerCase();
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

for (const button of document.querySelectorAll("button[data-file]")) {
    button.addEventListener("click", () => {
        const figure = button.closest("figure");
        const csv = figure.dataset.csv;
        if (csv === undefined) {
            const svg = new XMLSerializer().serializeToString(figure.querySelector("svg"));
            save(button.dataset.file + ".svg", "image/svg+xml", svg);
        } else {
            // Spreadsheets take a file for UTF-8 only if it has the mark.
            const mark = /[^\n -~]/.test(csv) ? "\ufeff" : "";
            save(button.dataset.file + ".csv", "text/csv", mark + csv);
        }
    });
}
