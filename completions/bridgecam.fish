# Completion of bridgecam for fish. The program itself is asked at each Tab.

function __bridgecam_complete
    # Fish shows a completer nothing beyond the cursor.
    set -l before (commandline --current-process --cut-at-cursor | string collect)
    set -l program (commandline --current-process --tokenize --cut-at-cursor | string match --invert '*=*')[1]
    set program (string replace --regex '^~/' "$HOME/" -- $program)
    type --query -- $program; or return
    printf '%s\t%s\n' ($program completions fish -- '' "$before" '' 2>/dev/null)
end

complete --command bridgecam --no-files --keep-order --arguments '(__bridgecam_complete)'
