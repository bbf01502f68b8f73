"""The manual page and the Bash completion say what --help says."""
import re
import subprocess

import harness

GENERATED = harness.BUILD / "generated"


def flags_in(text):
    return set(re.findall(r"^ +(?:-\w, )?(--[a-z-]+)", text, re.MULTILINE))


class Manual(harness.Case):
    def commands(self):
        return re.findall(r"^  (\w+) ", self.hazfit("--help").stdout.split("Commands:")[1].split("\n\n")[0],
                          re.MULTILINE)

    def complete(self, *words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hazfit; echo "${COMPREPLY[@]}"'
        return set(subprocess.check_output(["bash", "-c", script, GENERATED / "completion.bash", "hazfit", *words],
                                           text=True).split())

    def test_completion_offers_every_command_and_flag(self):
        self.assertEqual(self.complete(""), {*self.commands(), "--help", "--version"})
        for command in self.commands():
            self.assertEqual(self.complete(command, "--"), flags_in(self.hazfit(command, "--help").stdout))
        self.assertEqual(self.complete("fit", "cohort.csv", "--che"), {"--checkpoint"})
        self.assertEqual(self.complete("fit", "coh") | self.complete("nonsense", "--"), set())

    def test_the_page_has_every_word_of_the_help(self):
        source = (GENERATED / "hazfit.1").read_text()
        sections = dict(re.findall(r"^\.SS (\w+)\n(.*?)(?=^\.S[SH] )", source, re.MULTILINE | re.DOTALL))
        self.assertEqual(list(sections), self.commands())
        for command, section in sections.items():
            page = re.sub(r"^\.\w+|\\f[BIR]|\\&", "", section, flags=re.MULTILINE)
            page = " ".join(page.replace("\\-", "-").replace("\\(aq", "'").replace("\\e", "\\").split())
            text = re.sub(r"Usage:|Options:|-h, --help.*", "", self.hazfit(command, "--help").stdout)
            self.assertEqual(page, " ".join(text.split()))


if __name__ == "__main__":
    harness.main()
