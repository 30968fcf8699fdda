//! How each shell splits a line into words, and how a word is written so that it stays text.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Shell {
    Bash,
    Zsh,
    Fish,
    Powershell,
}

/// A line that may end in the middle of a word. Nothing in it is expanded.
pub struct Split {
    /// From the program's name on. After a space, the last is empty.
    pub words: Vec<String>,
    pub open_quote: Option<char>,
}

impl Split {
    pub fn last(&self) -> &str {
        self.words.last().map_or("", String::as_str)
    }
}

impl Shell {
    pub fn script(self) -> &'static str {
        match self {
            Self::Bash => include_str!("../../../../completions/bridgecam.bash"),
            Self::Zsh => include_str!("../../../../completions/_bridgecam"),
            Self::Fish => include_str!("../../../../completions/bridgecam.fish"),
            Self::Powershell => include_str!("../../../../completions/bridgecam.ps1"),
        }
    }

    pub fn split(self, line: &str) -> Split {
        let escape = if self == Self::Powershell { '`' } else { '\\' };
        let (mut words, mut word, mut open_quote) = (Vec::new(), None::<String>, None);
        let mut characters = line.chars();
        while let Some(c) = characters.next() {
            match open_quote {
                None if c.is_ascii_whitespace() => words.extend(word.take()),
                None if matches!(c, '\'' | '"') => {
                    open_quote = Some(c);
                    // Even empty quotes make a word.
                    word.get_or_insert_default();
                }
                Some(quote) if c == quote => open_quote = None,
                None | Some('"') if c == escape => {
                    if let Some(escaped) = characters.next()
                        && escaped != '\n'
                    {
                        word.get_or_insert_default().push(escaped);
                    }
                }
                _ => word.get_or_insert_default().push(c),
            }
        }
        // Variables may be set before the program's name.
        let settings = words.iter().take_while(|word| word.contains('=')).count();
        Split {
            words: words.into_iter().skip(settings).chain([word.unwrap_or_default()]).collect(),
            open_quote,
        }
    }

    /// Escapes `text` for a word that has `open_quote` still open.
    pub fn quote(self, text: &str, open_quote: Option<char>) -> String {
        let is_plain = |c: char| c.is_alphanumeric() || "-_=+.,:/%~".contains(c);
        let escaped = |needs_it: &dyn Fn(char) -> bool, escape: fn(char) -> char| -> String {
            text.chars().flat_map(|c| needs_it(c).then_some(escape(c)).into_iter().chain([c])).collect()
        };
        match (self, open_quote) {
            // Fish quotes what it inserts.
            (Self::Fish, _) => text.into(),
            (Self::Powershell, _) if text.chars().all(|c| is_plain(c) || c == '\\') => text.into(),
            // PowerShell takes typographic quotes for plain ones.
            (Self::Powershell, _) => {
                format!("'{}'", escaped(&|c| matches!(c, '\'' | '\u{2018}'..='\u{201B}'), |c| c))
            }
            (_, Some('\'')) => text.replace('\'', r"'\''"),
            (_, Some(_)) => escaped(&|c| "$`\"\\".contains(c), |_| '\\').replace('!', r#""\!""#),
            (_, None) => escaped(&|c| !is_plain(c) && c != '@', |_| '\\'),
        }
    }
}
