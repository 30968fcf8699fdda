//! Cuts Python source into statements of tokens, each with the block below it.

use anyhow::anyhow;

use crate::tables::entry::LineError;

/// Python's own limit is 100.
const MAX_INDENTS: usize = 100;
const OPERATORS: [&str; 17] =
    ["<<=", ">>=", "**", "//", "<<", ">>", "==", "!=", "<=", ">=", "+=", "-=", "*=", "|=", "&=", "^=", "->"];
const BLOCK_WORDS: [&str; 11] =
    ["if", "elif", "else", "for", "while", "def", "class", "try", "except", "finally", "with"];

/// A name, a number, an operator, or a string with its prefix and quotes.
#[derive(Clone, Copy)]
pub struct PyToken<'a> {
    pub text: &'a str,
    pub line: usize,
}

pub type PyTokens<'a> = &'a [PyToken<'a>];

impl PyToken<'_> {
    pub fn is_a_string(&self) -> bool {
        self.text.ends_with(['"', '\''])
    }

    pub fn is_a_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_alphabetic() || c == '_') && !self.is_a_string()
    }
}

/// A statement. It has at least one token. The colon that opens a block is not among them.
pub struct PyStatement<'a> {
    pub tokens: Vec<PyToken<'a>>,
    pub block: Vec<PyStatement<'a>>,
}

impl<'a> PyStatement<'a> {
    pub fn keyword(&self) -> &'a str {
        self.tokens[0].text
    }

    pub fn line(&self) -> usize {
        self.tokens[0].line
    }

    /// For `TARGET = VALUE` and `TARGET += VALUE`: the target without its type, the operator, and the value.
    pub fn assignment(&'a self) -> Option<(PyTokens<'a>, &'a str, PyTokens<'a>)> {
        let assigns = |text: &str| text.ends_with('=') && !["==", "!=", "<=", ">="].contains(&text);
        let at = outside_brackets(&self.tokens).find(|&at| assigns(self.tokens[at].text))?;
        let target = split(&self.tokens[..at], ":").map_or(&self.tokens[..at], |(target, _)| target);
        let operator = self.tokens[at].text.trim_end_matches('=');
        (!BLOCK_WORDS.contains(&self.keyword())).then_some((target, operator, &self.tokens[at + 1..]))
    }

    /// Calls `visit` for this statement and for all within it.
    pub fn walk(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for inner in &self.block {
            inner.walk(visit);
        }
    }
}

fn nesting(text: &str) -> isize {
    match text {
        "(" | "[" | "{" => 1,
        ")" | "]" | "}" => -1,
        _ => 0,
    }
}

/// The indexes of the tokens that no bracket encloses. The outermost brackets are among them.
pub fn outside_brackets(tokens: PyTokens) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    (0..tokens.len()).filter(move |&at| {
        let before = depth;
        depth += nesting(tokens[at].text);
        before.min(depth) == 0
    })
}

/// Splits at the first `separator` outside brackets.
pub fn split<'a>(tokens: PyTokens<'a>, separator: &str) -> Option<(PyTokens<'a>, PyTokens<'a>)> {
    let at = outside_brackets(tokens).find(|&at| tokens[at].text == separator)?;
    Some((&tokens[..at], &tokens[at + 1..]))
}

/// Splits at the commas outside brackets. A trailing comma is allowed.
pub fn items<'a>(mut tokens: PyTokens<'a>) -> Vec<PyTokens<'a>> {
    let mut items = Vec::new();
    while let Some((item, rest)) = split(tokens, ",") {
        items.push(item);
        tokens = rest;
    }
    if !tokens.is_empty() {
        items.push(tokens);
    }
    items
}

/// For tokens that end in a pair of brackets: what precedes it, the opening bracket, and what it encloses.
pub fn last_group<'a>(tokens: PyTokens<'a>) -> Option<(PyTokens<'a>, &'a str, PyTokens<'a>)> {
    let (last, rest) = tokens.split_last()?;
    let open = outside_brackets(rest).last()?;
    let is_a_pair = nesting(last.text) < 0 && nesting(rest[open].text) > 0;
    is_a_pair.then(|| (&rest[..open], rest[open].text, &rest[open + 1..]))
}

/// The length of the string that `text` opens with its quote.
fn string_length(text: &str) -> Option<usize> {
    let quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| text.starts_with(quote))?;
    let mut at = quote.len();
    loop {
        match text.as_bytes().get(at..)? {
            rest if rest.starts_with(quote.as_bytes()) => return Some(at + quote.len()),
            [b'\n', ..] if quote.len() == 1 => return None,
            [b'\\', ..] => at += 2,
            _ => at += 1,
        }
    }
}

/// The length of the token that `text` starts with. `None` for a string that never closes.
fn token_length(text: &str) -> Option<usize> {
    let is_a_number = text.starts_with(|c: char| c.is_ascii_digit());
    let ends_a_word = |c: char| !(c.is_alphanumeric() || c == '_' || c == '.' && is_a_number);
    let word = text.find(ends_a_word).unwrap_or(text.len());
    let is_a_prefix = word <= 2 && text[..word].chars().all(|c| "bBrRfFuU".contains(c));
    if is_a_prefix && text[word..].starts_with(['"', '\'']) {
        return Some(word + string_length(&text[word..])?);
    }
    if word > 0 {
        return Some(word);
    }
    let operator = OPERATORS.into_iter().find(|operator| text.starts_with(operator));
    operator.map(str::len).or(text.chars().next().map(char::len_utf8))
}

/// The logical lines, each with its indentation. What follows `:` or `;` on a line is a line of its own.
fn logical_lines(mut text: &str) -> Result<Vec<(usize, Vec<PyToken<'_>>)>, LineError> {
    let (mut lines, mut tokens) = (Vec::new(), Vec::<PyToken>::new());
    let (mut line, mut depth, mut indent, mut starts_a_line) = (1, 0, 0, true);
    while let Some(c) = text.chars().next() {
        let mut length = c.len_utf8();
        let opens_a_block = c == ':' && tokens.first().is_some_and(|first| BLOCK_WORDS.contains(&first.text));
        match c {
            '#' => length = text.find('\n').unwrap_or(text.len()),
            '\\' if text.starts_with("\\\n") => length = 2,
            '\n' | ';' | ':' if depth == 0 && (c != ':' || opens_a_block) => {
                if !tokens.is_empty() {
                    lines.push((indent, std::mem::take(&mut tokens)));
                }
                match c {
                    '\n' => (indent, starts_a_line) = (0, true),
                    ':' => indent += 1,
                    _ => {}
                }
            }
            _ if c.is_whitespace() => indent += usize::from(starts_a_line) * if c == '\t' { 8 } else { 1 },
            _ => {
                let unclosed = || LineError { line, error: anyhow!("a string opens here and never closes") };
                length = token_length(text).ok_or_else(unclosed)?;
                let token = PyToken { text: &text[..length], line };
                depth += nesting(token.text);
                if depth < 0 {
                    return Err(LineError { line, error: anyhow!("`{c}` closes no bracket") });
                }
                starts_a_line = false;
                if token.text != "async" && token.text != "await" {
                    tokens.push(token);
                }
            }
        }
        line += text[..length].matches('\n').count();
        text = &text[length..];
    }
    match tokens.first() {
        Some(first) if depth > 0 => {
            return Err(LineError { line: first.line, error: anyhow!("the brackets here never close") });
        }
        Some(_) => lines.push((indent, tokens)),
        None => {}
    }
    Ok(lines)
}

pub fn statements(text: &str) -> Result<Vec<PyStatement<'_>>, LineError> {
    let mut top = Vec::new();
    // The statements whose blocks may still go on, with their indentation.
    let mut open: Vec<(usize, PyStatement)> = Vec::new();
    for (indent, tokens) in logical_lines(text)?.into_iter().chain([(0, Vec::new())]) {
        let is_over =
            |(own, last): &mut (usize, PyStatement)| *own >= indent || !BLOCK_WORDS.contains(&last.keyword());
        while let Some((_, done)) = open.pop_if(is_over) {
            open.last_mut().map_or(&mut top, |(_, outer)| &mut outer.block).push(done);
        }
        let Some(first) = tokens.first() else { break };
        if open.len() >= MAX_INDENTS {
            return Err(LineError {
                line: first.line,
                error: anyhow!("blocks nest at most {MAX_INDENTS} deep"),
            });
        }
        open.push((indent, PyStatement { tokens, block: Vec::new() }));
    }
    Ok(top)
}
