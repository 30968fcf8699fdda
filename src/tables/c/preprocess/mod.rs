//! The C preprocessor: directives, conditions, macros and quoted includes.

mod conditions;
mod includes;
mod macros;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::anyhow;

use super::lexer::{Lexer, LogicalLine, MAX_TOKENS};
use super::names;
use super::options::Define;
use super::token::{IfCondition, IncludedHeader, SourcePosition, Token, Word, pair_brackets};
use crate::error::Advise;
use crate::host::inputs::Inputs;
use crate::host::text::check_decoded;
use crate::tables::entry::LineError;
use crate::tables::quoted;
use conditions::{Conditional, Truth};
use includes::Includes;
use macros::{Macro, Macros};

const PRELUDE: &str = include_str!("prelude.h");
const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_IF_DEPTH: usize = 64;

/// A file as a compiler would parse it, but with every branch of the conditions that stay open.
pub struct Preprocessed {
    pub tokens: Vec<Token>,
    /// The tokens before this one are the prelude's.
    pub start: usize,
    /// The macros that may name the address of a wait or of the end, with their expansions.
    pub marker_macros: Vec<(Word, Vec<Token>)>,
    /// The quoted headers that were not read.
    pub missing_headers: Vec<String>,
}

struct Preprocessor<'a> {
    includes: Includes<'a>,
    macros: Macros,
    defines: &'a [Define],
    /// The names of `-D` and `-U` that the file has not mentioned so far.
    unused: HashSet<&'a str>,
    conditionals: Vec<Conditional>,
    /// The text since the last directive, with its macros still to be expanded.
    unexpanded: Vec<Token>,
    output: Vec<Token>,
    token_count: usize,
    brace_depth: isize,
    included_once: HashSet<PathBuf>,
    missing_headers: Vec<String>,
}

/// The file that is being read.
#[derive(Clone, Copy)]
struct SourceFile<'a> {
    path: &'a Path,
    header: Option<&'a Rc<IncludedHeader>>,
    include_depth: usize,
}

pub fn preprocess(
    path: &Path,
    text: &str,
    inputs: &Inputs,
    defines: &[Define],
) -> Result<Preprocessed, LineError> {
    let mut preprocessor = Preprocessor {
        includes: Includes::beside(path, inputs),
        macros: Macros::default(),
        defines,
        unused: defines
            .iter()
            .map(|define| &*define.name)
            .filter(|name| !names::is_a_marker_option(name))
            .collect(),
        conditionals: Vec::new(),
        unexpanded: Vec::new(),
        output: Vec::new(),
        token_count: 0,
        brace_depth: 0,
        included_once: HashSet::new(),
        missing_headers: Vec::new(),
    };
    let source = SourceFile { path, header: None, include_depth: 0 };
    preprocessor.file(PRELUDE, source)?;
    let start = preprocessor.output.len();
    preprocessor.apply_options();
    preprocessor.file(text, source)?;
    if let Some(name) = preprocessor.unused.iter().min() {
        let error =
            anyhow!("the file never mentions {}", quoted(name)).hint("check the spelling after -D or -U");
        return Err(LineError { line: 1, error });
    }
    let marker_macros = preprocessor.marker_macros()?;
    let Preprocessor { output: mut tokens, missing_headers, .. } = preprocessor;
    pair_brackets(&mut tokens);
    Ok(Preprocessed { tokens, start, marker_macros, missing_headers })
}

impl Preprocessor<'_> {
    fn apply_options(&mut self) {
        for Define { name, body } in self.defines {
            let Some(body) = body else {
                self.macros.undefine(name, &IfCondition::default());
                continue;
            };
            let lexemes = Lexer::new(body).flat_map(|line| line.lexemes);
            let body: Vec<_> =
                lexemes.map(|lexeme| Token { text: lexeme.text.into(), ..Token::default() }).collect();
            self.macros.define(name.as_str().into(), Macro::new(&body, false), &IfCondition::default());
        }
    }

    fn marker_macros(&mut self) -> Result<Vec<(Word, Vec<Token>)>, LineError> {
        let mut all: Vec<_> =
            self.macros.defined.keys().filter(|name| names::may_be_a_marker(name)).cloned().collect();
        all.sort();
        let expanded = |name: Word| {
            let mut tokens = self.macros.expand(vec![Token { text: name.clone(), ..Token::default() }])?;
            pair_brackets(&mut tokens);
            Ok((name, tokens))
        };
        all.into_iter().map(expanded).collect()
    }

    fn is_skipping(&self) -> bool {
        self.conditionals.last().is_some_and(|conditional| conditional.is_skipped)
    }

    fn condition(&self) -> IfCondition {
        self.conditionals.last().map(|conditional| conditional.condition.clone()).unwrap_or_default()
    }

    fn file(&mut self, text: &str, source: SourceFile) -> Result<(), LineError> {
        let outer_count = self.conditionals.len();
        let mut lexer = Lexer::new(text);
        let lines: Vec<_> = lexer.by_ref().collect();
        if let Some(LineError { line, error }) = lexer.refusal {
            return Err(SourcePosition { line, header: source.header.cloned() }.refusal(error));
        }
        for (index, line) in lines.iter().enumerate() {
            // A `#define` that is commented out shows that the author switched the macro off, so it counts as
            // undefined.
            self.macros.undefined.extend(line.switched_off().map(Word::from));
            let tokens = self.tokens(line, source)?;
            if line.starts_with("#") {
                self.flush()?;
                let next = lines[index + 1..].iter().find(|next| !next.lexemes.is_empty());
                self.directive(line, &tokens, next, source)?;
            } else if !self.is_skipping() {
                self.brace_depth += tokens
                    .iter()
                    .map(|token| isize::from(token.is("{")) - isize::from(token.is("}")))
                    .sum::<isize>();
                self.unexpanded.extend(tokens);
            }
        }
        match self.conditionals.get(outer_count) {
            Some(open) => Err(open.position.refusal(anyhow!("this #if has no #endif"))),
            None => self.flush(),
        }
    }

    fn tokens(&mut self, line: &LogicalLine, source: SourceFile) -> Result<Vec<Token>, LineError> {
        let is_prose =
            line.starts_with("#") && matches!(line.texts()[..], [_, "error" | "warning" | "pragma", ..]);
        let (condition, unit_in_comment) = (self.condition(), line.unit_in_comment());
        let mut tokens = Vec::with_capacity(line.lexemes.len());
        for lexeme in &line.lexemes {
            let position = SourcePosition { line: lexeme.line, header: source.header.cloned() };
            // Bytes that are not UTF-8 could hide a directive or a whole array.
            if !lexeme.text.is_ascii()
                && !is_prose
                && !self.is_skipping()
                && !lexeme.text.starts_with(['"', '\''])
            {
                check_decoded(lexeme.text).map_err(|error| position.refusal(error))?;
            }
            self.token_count += 1;
            if self.token_count > MAX_TOKENS {
                return Err(
                    position.refusal(anyhow!("a C file has at most {MAX_TOKENS} tokens, with its headers"))
                );
            }
            if !self.unused.is_empty() {
                self.unused.remove(lexeme.text);
            }
            let (text, condition) = (lexeme.text.into(), condition.clone());
            tokens.push(Token {
                text,
                position,
                condition,
                unit_in_comment,
                written_as: None,
                span: 0,
                is_final: false,
            });
        }
        Ok(tokens)
    }

    fn flush(&mut self) -> Result<(), LineError> {
        let mut expanded = self.macros.expand(std::mem::take(&mut self.unexpanded))?;
        self.output.append(&mut expanded);
        Ok(())
    }

    fn directive(
        &mut self,
        line: &LogicalLine,
        tokens: &[Token],
        next: Option<&LogicalLine>,
        source: SourceFile,
    ) -> Result<(), LineError> {
        let (texts, position) = (line.texts(), &tokens[0].position);
        match texts[1..] {
            ["if" | "ifdef" | "ifndef", ..] => {
                if self.conditionals.len() >= MAX_IF_DEPTH {
                    return Err(
                        position.refusal(anyhow!("conditions are nested more than {MAX_IF_DEPTH} deep"))
                    );
                }
                if let Some(name) = guarded_name(&texts, next) {
                    self.macros.undefined.insert(name.into());
                }
                self.conditionals.push(Conditional::new(
                    position.clone(),
                    self.conditionals.last(),
                    self.brace_depth,
                ));
                self.branch(&texts, tokens)?;
            }
            ["elif" | "elifdef" | "elifndef" | "else", ..] => self.branch(&texts, tokens)?,
            ["endif", ..] => drop(self.conditionals.pop()),
            // The name is the file's own, so no compiler option is expected to define it.
            ["define", name, ..] if self.is_skipping() => drop(self.macros.undefined.insert(name.into())),
            _ if self.is_skipping() => {}
            ["define" | "undef", name, ..] if self.is_given(name) => {
                log::warn!("{}:{}: -D {name} replaces this line", source.path.display(), position.line);
            }
            ["define", name, ..] => {
                let meaning = Macro::new(&tokens[3..], line.lexemes[2].touches_a_bracket);
                self.macros.define(name.into(), meaning, &self.condition());
            }
            ["undef", name, ..] => self.macros.undefine(name, &self.condition()),
            ["include", ..] => self.include(tokens, source)?,
            ["pragma", "once"] => drop(self.included_once.insert(source.path.into())),
            _ => {}
        }
        Ok(())
    }

    fn is_given(&self, name: &str) -> bool {
        self.defines.iter().any(|define| define.name == name && define.body.is_some())
    }

    fn branch(&mut self, texts: &[&str], tokens: &[Token]) -> Result<(), LineError> {
        let position = &tokens[0].position;
        let Some(conditional) = self.conditionals.last_mut() else {
            return Err(position.refusal(anyhow!("this #{} has no #if", texts[1])));
        };
        conditional.enter(position, self.brace_depth, |here| match texts[1..] {
            ["else", ..] => Ok(Truth::Known(true)),
            ["ifdef" | "elifdef", name, ..] => Ok(self.macros.is_defined(name, here)),
            ["ifndef" | "elifndef", name, ..] => Ok(self.macros.is_defined(name, here).negated()),
            _ => self.macros.decide(&tokens[2..], here),
        })
    }

    fn include(&mut self, tokens: &[Token], source: SourceFile) -> Result<(), LineError> {
        let position = &tokens[0].position;
        let named = self.macros.expand(tokens[2..].to_vec())?;
        let name = named.first().and_then(|name| name.text.strip_prefix('"')?.strip_suffix('"'));
        let found = name.map(|name| self.includes.load(name, source.path)).transpose();
        let Some((path, text)) = found.map_err(|error| position.refusal(error))?.flatten() else {
            self.missing_headers.extend(name.map(String::from));
            // Within a table it would have brought entries, so it stays there and the table is refused.
            if self.brace_depth > 0 {
                self.output.push(Token { text: "#include".into(), ..tokens[0].clone() });
            }
            return Ok(());
        };
        if self.included_once.contains(&path) {
            return Ok(());
        }
        if source.include_depth >= MAX_INCLUDE_DEPTH {
            let error =
                anyhow!("headers include each other in a cycle, or more than {MAX_INCLUDE_DEPTH} deep");
            return Err(position.refusal(error));
        }
        let header = Rc::new(IncludedHeader {
            name: path.display().to_string(),
            included_at: position.line_in_file(),
        });
        self.file(
            &text,
            SourceFile { path: &path, header: Some(&header), include_depth: source.include_depth + 1 },
        )
    }
}

/// The `X` of an include guard or a default: `#ifndef X`, and then `#define X`.
fn guarded_name<'a>(directive: &[&'a str], next: Option<&LogicalLine>) -> Option<&'a str> {
    let (["#", "ifndef", name]
    | ["#", "if", "!", "defined", name]
    | ["#", "if", "!", "defined", "(", name, ")"]) = *directive
    else {
        return None;
    };
    next?.texts().starts_with(&["#", "define", name]).then_some(name)
}
