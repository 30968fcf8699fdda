# Completion of bridgecam for PowerShell. The program itself is asked at each Tab.

Register-ArgumentCompleter -Native -CommandName bridgecam, bridgecam.exe -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)

    $cursor = $cursorPosition - $commandAst.Extent.StartOffset
    $line = $commandAst.Extent.Text.PadRight($cursor)
    # The innermost part is replaced, which after a comma is less than a word.
    $start = $cursor
    if ($wordToComplete) {
        $parts = @($commandAst.FindAll({ $args[0].Extent.StartOffset -lt $cursorPosition }, $false))
        $start = $parts[-1].Extent.StartOffset - $commandAst.Extent.StartOffset
    }
    $pieces = $line.Substring(0, $start), $line.Substring($start, $cursor - $start), $line.Substring($cursor)
    $answer = @(& $commandAst.GetCommandName() completions powershell '--' @pieces 2>$null)
    for ($i = 0; $i -lt $answer.Count; $i += 2) {
        $word, $about = $answer[$i, ($i + 1)]
        [System.Management.Automation.CompletionResult]::new($word, $word, 'ParameterValue', "$about ")
    }
}
