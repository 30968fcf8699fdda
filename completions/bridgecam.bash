# Completion of bridgecam for bash. The program itself is asked at each Tab.

_bridgecam() {
    # Bash splits words at ":" and "=", and replaces only the last piece, which is $2.
    local before=${COMP_LINE:0:COMP_POINT} word
    COMPREPLY=()
    while IFS= read -r word && read -r _; do
        COMPREPLY+=("$word")
    done < <("${1/#\~\//$HOME/}" completions bash -- "${before%"$2"}" "$2" "${COMP_LINE:COMP_POINT}" 2>/dev/null)
    # The bash of macOS has no compopt.
    [[ ${COMPREPLY[0]-} == *[=:/.,] ]] || compopt +o nospace 2>/dev/null
    return 0
}

complete -o nospace -F _bridgecam bridgecam
