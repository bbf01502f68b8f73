# Bash completion for hazfit: commands, then their flags, and otherwise file names.
_hazfit() {
    local word=${COMP_WORDS[COMP_CWORD]} choices=''
    local -A flags=(
        # @COMMANDS@
    )
    if [ "$COMP_CWORD" = 1 ]; then
        choices="${!flags[*]} --help --version"
    elif [[ $word == -* && -n ${COMP_WORDS[1]} ]]; then
        choices=${flags[${COMP_WORDS[1]}]:-}
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _hazfit hazfit
