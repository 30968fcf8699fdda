//! Text with expressions in it, as the steps `say`, `warn` and `prompt` print it.

use anyhow::Result;

use super::shorthand::shorthand;
use crate::notation::Expr;

/// Text in which `{EXPR}` stands for that expression's value, and `{EXPR:hex}` for it in hex.
#[derive(Clone, Debug, PartialEq)]
pub struct Remark(pub Vec<Piece>);

/// A part of a `Remark`.
#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Words(String),
    Decimal(Expr),
    Hex(Expr),
}

impl Remark {
    /// The expressions between its braces.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Decimal(expr) | Piece::Hex(expr) => Some(expr),
            Piece::Words(_) => None,
        })
    }
}

impl std::str::FromStr for Remark {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut pieces = Vec::new();
        for part in text.split_inclusive('}') {
            let Some((words, expr)) = part.strip_suffix('}').and_then(|part| part.rsplit_once('{')) else {
                pieces.push(Piece::Words(part.into()));
                continue;
            };
            pieces.push(Piece::Words(words.into()));
            pieces.push(match expr.strip_suffix(":hex") {
                Some(expr) => Piece::Hex(expr.parse()?),
                None => Piece::Decimal(expr.parse()?),
            });
        }
        Ok(Self(pieces))
    }
}

shorthand!(Remark => "text");
