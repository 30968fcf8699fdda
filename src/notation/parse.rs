//! Reads expressions and assignments, by precedence climbing.

use std::str::FromStr;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};

use super::expr::UnaryOp;
use super::{
    Assignment, Assignments, BinaryOp, BitRange, Destination, Expr, Function, Name, Value, parse_number,
    parse_time,
};

/// Trees are walked recursively, so this bounds the stack. Real expressions have a few dozen operators at most.
const MAX_OPERATORS: usize = 100;
/// The limit for a list, and for a line of assignments. `hex(…)` has none, since its items take little memory.
const MAX_ITEMS: usize = 65_536;
/// The precedence of the comparison operators.
const COMPARISON: u8 = 3;

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Parser::whole(text, Parser::expression)
    }
}

impl FromStr for Assignments {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Parser::whole(text, |parser| {
            let mut assignments = vec![parser.assignment()?];
            while parser.eat(",") {
                ensure!(assignments.len() < MAX_ITEMS, "a line has at most {MAX_ITEMS} assignments");
                assignments.push(parser.assignment()?);
            }
            Ok(Self(assignments))
        })
    }
}

/// The text that is still to be parsed, and the operators seen so far in this expression.
struct Parser<'a> {
    rest: &'a str,
    operators: usize,
}

impl<'a> Parser<'a> {
    /// Runs `parse`, and fails if any text is left over.
    fn whole<T>(text: &'a str, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut parser = Self { rest: text.trim_start(), operators: 0 };
        let parsed = parse(&mut parser)?;
        if !parser.rest.is_empty() {
            return Err(parser.expected("an operator"));
        }
        Ok(parsed)
    }

    fn assignment(&mut self) -> Result<Assignment> {
        let Some((left, right)) = self.rest.split_once('=') else {
            return Err(self.expected("an assignment such as REG = 0x01"));
        };
        let to = match left.trim().strip_prefix('$').map(Name::from) {
            Some(name) if name.is_identifier() => Destination::Variable(name),
            _ => Destination::Register(left.parse()?),
        };
        (self.rest, self.operators) = (right.trim_start(), 0);
        Ok(Assignment { to, value: self.expression()? })
    }

    fn expression(&mut self) -> Result<Expr> {
        self.binding_tighter_than(0)
    }

    fn binding_tighter_than(&mut self, loosest: u8) -> Result<Expr> {
        let mut left = self.unary()?;
        let mut compared = false;
        while let Some(&(op, symbol, precedence)) =
            BinaryOp::ALL.iter().find(|op| self.rest.starts_with(op.1))
            && precedence > loosest
        {
            ensure!(
                !(compared && precedence == COMPARISON),
                "comparisons cannot be chained: join them with &&"
            );
            compared = precedence == COMPARISON;
            self.count_operator()?;
            self.eat(symbol);
            left = Expr::Binary(op, left.into(), self.binding_tighter_than(precedence)?.into());
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr> {
        let op = if self.eat("-") {
            UnaryOp::Negate
        } else if self.eat("~") {
            UnaryOp::Invert
        } else if self.peek_word().eq_ignore_ascii_case("not") {
            self.word();
            UnaryOp::Not
        } else {
            return self.indexed();
        };
        self.count_operator()?;
        Ok(Expr::Unary(op, self.unary()?.into()))
    }

    fn indexed(&mut self) -> Result<Expr> {
        let mut whole = self.atom()?;
        while self.eat("[") {
            self.count_operator()?;
            let index = self.expression()?;
            whole = match index {
                Expr::Literal(Value::Number(high)) if self.eat(":") => {
                    Expr::Slice(whole.into(), BitRange::new(high, parse_number(self.word())?)?)
                }
                _ => Expr::Index(whole.into(), index.into()),
            };
            self.expect("]")?;
        }
        Ok(whole)
    }

    fn atom(&mut self) -> Result<Expr> {
        if self.eat("(") {
            self.count_operator()?;
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(inner);
        }
        if self.eat("[") {
            return self.items_until("]").map(Expr::List);
        }
        if self.eat("$") {
            return Ok(Expr::Variable(self.word().parse()?));
        }
        match self.word() {
            "" if self.rest.starts_with('!') => bail!("write `not` in place of `!`"),
            "" => Err(self.expected("a value")),
            word if word.contains('.') && word.parse().is_ok_and(f64::is_finite) => {
                Ok(Expr::Literal(Value::Real(word.parse()?)))
            }
            word if word.starts_with(|c: char| c.is_ascii_digit()) => literal(word).map(Expr::Literal),
            word if self.eat("(") => self.call(word),
            word => Ok(Expr::Name(word.parse()?)),
        }
    }

    fn call(&mut self, name: &str) -> Result<Expr> {
        if name.eq_ignore_ascii_case("hex") {
            return self.hex_list();
        }
        let known = Function::ALL.iter().find(|known| known.1.eq_ignore_ascii_case(name));
        let &(function, _, fewest, most) = known.with_context(|| {
            format!(
                "there is no function `{name}`, only hex, {}",
                Function::ALL.map(|known| known.1).join(", ")
            )
        })?;
        let arguments = self.items_until(")")?;
        let at_least = if most > fewest { "at least " } else { "" };
        ensure!(
            (fewest..=most).contains(&arguments.len()),
            "`{function}` takes {at_least}{fewest} arguments"
        );
        Ok(Expr::Call(function, arguments))
    }

    fn hex_list(&mut self) -> Result<Expr> {
        let mut items = Vec::new();
        while !self.eat(")") {
            let item =
                u32::from_str_radix(self.peek_word(), 16).map_err(|_| self.expected("bare hex or `)`"))?;
            items.push(item.into());
            self.word();
        }
        Ok(Expr::Literal(Value::List(items.into())))
    }

    fn items_until(&mut self, close: &str) -> Result<Vec<Expr>> {
        self.count_operator()?;
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            ensure!(items.len() < MAX_ITEMS, "a list has at most {MAX_ITEMS} items");
            items.push(self.expression()?);
        }
        Ok(items)
    }

    fn count_operator(&mut self) -> Result<()> {
        self.operators += 1;
        ensure!(
            self.operators <= MAX_OPERATORS,
            "an expression may have at most {MAX_OPERATORS} operators and brackets"
        );
        Ok(())
    }

    fn peek_word(&self) -> &'a str {
        let in_word = |c: char| c.is_ascii_alphanumeric() || "_.µ@".contains(c);
        self.rest.split(|c| !in_word(c)).next().unwrap_or_default()
    }

    fn word(&mut self) -> &'a str {
        let word = self.peek_word();
        self.eat(word);
        word
    }

    /// Consumes `token` and the spaces after it, if the text starts with it.
    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest.trim_start();
        true
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> Error {
        match self.rest.chars().take(24).collect::<String>().trim_end() {
            "" => anyhow!("the text ends where {what} should be"),
            found if found.starts_with('?') => anyhow!("write if(c, a, b) in place of c ? a : b"),
            found => anyhow!("expected {what} at `{found}`"),
        }
    }
}

/// A word that starts with a digit: a number, a size or a time.
fn literal(word: &str) -> Result<Value> {
    let not_a_number = match parse_number(word) {
        Ok(number) => return Ok(Value::Number(number)),
        Err(error) => error,
    };
    if let Ok(size) = word.parse() {
        Ok(Value::Size(size))
    } else if let Ok(time) = parse_time(word) {
        Ok(Value::Number(time.as_nanos() as i64))
    } else {
        Err(not_a_number)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn what_parses_prints_as_the_same_tree(
            text in r"(0x1F|3Dh|7|2\.50|010|2ms|64x48|\$a|A\.b|not |if\(|min\(|hex\(1D\)|\[7:7\]|[-~+*/%&|^<>(),:\[\] ]|==|<<|é){0,9}"
        ) {
            if let Ok(tree) = text.parse::<Expr>() {
                prop_assert_eq!(tree.to_string().parse::<Expr>().unwrap(), tree);
            }
        }

        #[test]
        fn a_list_prints_as_what_gives_it(items in prop::collection::vec(prop_oneof![-3..300_i64, -i64::MAX..], 0..4)) {
            let list = Value::List(items.into());
            prop_assert_eq!(crate::notation::constant(&list.to_string().parse().unwrap()).unwrap(), list);
        }

        #[test]
        fn a_sum_is_of_whole_bytes(bits in -8..48_i64) {
            let sum = crate::notation::constant(&format!("sum(hex(01 02), {bits})").parse().unwrap());
            let wanted = match bits { 8 => Some(3), 16 | 24 | 32 => Some(0x0201), _ => None };
            prop_assert_eq!(sum.ok(), wanted.map(Value::Number));
        }

        #[test]
        fn arithmetic_is_exact_or_refused(
            [left, right] in [(); 2].map(|()| prop_oneof![-70..70_i64, any::<i64>(), Just(i64::MAX), Just(-i64::MAX)]),
            op in prop::sample::select(&["+", "-", "*", "/", "%", "<<"][..]),
        ) {
            let (wide_left, wide_right) = (i128::from(left) - 1, i128::from(right));
            let exact = match op {
                "+" => Some(wide_left + wide_right),
                "-" => Some(wide_left - wide_right),
                "*" => Some(wide_left * wide_right),
                "/" => wide_left.checked_div(wide_right),
                // It overflows where the quotient does.
                "%" => wide_left.checked_rem(wide_right).filter(|_| i64::try_from(wide_left / wide_right).is_ok()),
                _ => (0..63).contains(&right).then(|| wide_left << right),
            };
            let evaluated = crate::notation::constant(&format!("({left} - 1) {op} {right}").parse().unwrap());
            prop_assert_eq!(evaluated.ok(), exact.and_then(|exact| exact.try_into().ok()).map(Value::Number));
        }

        #[test]
        fn any_text_is_read_or_refused_with_a_reason(text in r"\PC{0,30}") {
            if let Err(error) = format!("A={text}").parse::<Assignments>() {
                prop_assert!(!error.to_string().is_empty());
            }
        }
    }
}
