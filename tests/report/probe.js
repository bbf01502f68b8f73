// Put at the top of a report: presses every button, measures every label, and leaves its findings in the page.
const found = { errors: [], overlaps: [], clipped: [], saved: {}, figures: [] };
const blobs = new Map(), downloads = [], createURL = URL.createObjectURL;

addEventListener("error", event => found.errors.push(event.message));
addEventListener("securitypolicyviolation", event => found.errors.push(`blocked ${event.blockedURI}`));
window.alert = text => found.errors.push(`alert ${text}`);
// Reading a blob back is asynchronous, and the browser would not wait for it.
window.Blob = class extends Blob {
    constructor(parts, options) {
        super(parts, options);
        this.content = parts.join("");
    }
};
URL.createObjectURL = blob => {
    const url = createURL(blob);
    blobs.set(url, blob);
    return url;
};
HTMLAnchorElement.prototype.click = function () {
    downloads.push([this.download, blobs.get(this.href)]);
};

function measure(svg) {
    const name = svg.parentNode.dataset.name, frame = svg.getBoundingClientRect();
    const labels = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
    labels.forEach(([text, a], i) => {
        if (a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom)
            found.clipped.push([name, text]);
        for (const [other, b] of labels.slice(0, i))
            if (a.left < b.right && b.left < a.right && a.top < b.bottom - 0.5 && b.top < a.bottom - 0.5)
                found.overlaps.push([name, text, other]);
    });
}

addEventListener("load", () => {
    for (const button of document.querySelectorAll("button")) button.click();
    found.buttons = document.querySelectorAll("figure").length;
    found.scrolls = document.documentElement.scrollWidth > innerWidth;
    for (const svg of document.querySelectorAll("svg")) {
        found.figures.push(svg.parentNode.dataset.name);
        measure(svg);
        svg.setAttribute("font-family", "DejaVu Sans");
        measure(svg);
    }
    for (const [name, blob] of downloads) found.saved[name] = blob.content;
    document.body.textContent = `FOUND ${encodeURIComponent(JSON.stringify(found))} END`;
});
