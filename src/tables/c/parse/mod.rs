//! Finds what a preprocessed file declares: structs, constants, initialised variables and functions.

pub mod expr;
pub mod statement;
pub mod types;

use std::collections::HashMap;
use std::rc::Rc;

use super::constant::Constants;
use super::token::{IfCondition, OpenBranch, Token, Word, find, group, split};
use statement::Statement;
use types::{Declared, bits_of};

/// The declarations of one file and its headers.
#[derive(Default)]
pub struct Declarations<'a> {
    pub constants: Constants,
    pub structs: HashMap<Word, Struct>,
    typedefs: HashMap<Word, Word>,
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
}

pub struct Struct {
    pub members: Vec<Declared>,
    /// An undecided `#if` on which its list of members depends.
    pub depends_on: Option<Rc<OpenBranch>>,
    condition: IfCondition,
}

/// A variable with an initialiser in braces.
pub struct Variable<'a> {
    pub declared: Declared,
    /// From the `=` to the closing brace, or to the opening one if it never closes.
    pub initialiser: &'a [Token],
    pub name: &'a Token,
    /// The index of the function that it is declared in.
    pub function: Option<usize>,
}

pub struct Function<'a> {
    pub name: &'a Token,
    pub parameters: Vec<Option<Declared>>,
    /// With its braces.
    pub body: &'a [Token],
    pub statements: Vec<Statement<'a>>,
}

impl<'a> Declarations<'a> {
    pub fn of(tokens: &'a [Token]) -> Self {
        let mut found = Self::default();
        // Where the current declaration starts, and its type if a struct's body or an earlier name has given it.
        let (mut start, mut base, mut is_a_typedef) = (0, None, false);
        let (mut at, mut function_end) = (0, 0);
        while let Some(token) = tokens.get(at) {
            let head = &tokens[start..at];
            let mut next = at + 1;
            match &*token.text {
                "typedef" => is_a_typedef = true,
                "struct" | "enum" => {
                    if let Some((tag, length)) = found.definition(&tokens[at..], at) {
                        (next, start, base) = (at + length, at + length, Some(tag));
                    }
                }
                "=" => {
                    let function = (at < function_end).then(|| found.functions.len() - 1);
                    let declared = Declared::parse(head, base.as_ref());
                    next = at + found.initialised(declared.clone(), head, &tokens[at..], function);
                    (start, base) = (next, declared.map(|declared| declared.base));
                }
                "," if head.is_empty() => start = next,
                ";" | "{" | "}" => {
                    if is_a_typedef {
                        found.typedef(head, base.as_ref());
                    } else if at >= function_end && found.function(head, &tokens[at..]) {
                        function_end = at + token.span;
                    }
                    (start, base, is_a_typedef) = (next, None, false);
                }
                _ => {}
            }
            at = next;
        }
        found
    }

    /// The struct's tag or the integer type that a type's name stands for.
    pub fn resolve<'b>(&'b self, base: &'b Word) -> &'b Word {
        self.typedefs.get(base).unwrap_or(base)
    }

    /// The width of a type, if it is an integer.
    pub fn bits(&self, base: &Word) -> Option<u32> {
        bits_of(self.resolve(base))
    }

    fn typedef(&mut self, tokens: &[Token], base: Option<&Word>) {
        let first = split(tokens, ",").first().and_then(|first| Declared::parse(first, base));
        if let Some(declared) = first.filter(|declared| declared.depth() == 0) {
            self.typedefs.insert(declared.name, self.resolve(&declared.base).clone());
        }
    }

    /// Reads a struct or an enum with a body. Returns its tag, and how many tokens it has.
    fn definition(&mut self, tokens: &[Token], at: usize) -> Option<(Word, usize)> {
        const MAX_WORDS: usize = 6;
        let is_a_word = |token: &&Token| token.is_a_name() || token.is(":");
        let open = tokens.iter().take(MAX_WORDS).take_while(is_a_word).count();
        let (body, _) = group(&tokens[open..], "{")?;
        let tag = if open > 1 { tokens[1].text.clone() } else { format!("#{at}").into() };
        let whole = &tokens[..open + body.len() + 2];
        if tokens[0].is("enum") {
            self.constants.add_enum(body, &tokens[0].condition);
        } else {
            self.add_struct(tag.clone(), whole, body);
        }
        Some((tag, whole.len()))
    }

    fn add_struct(&mut self, tag: Word, whole: &[Token], body: &[Token]) {
        let mut members: Vec<Declared> = Vec::new();
        let (condition, mut depends_on) = (whole[0].condition.clone(), None);
        for declaration in split(body, ";").into_iter().filter(|tokens| !tokens.is_empty()) {
            let mut base = None;
            for part in split(declaration, ",") {
                // A member that cannot be parsed still takes its place.
                let member = Declared::parse(part, base.as_ref()).unwrap_or_else(Declared::unknown);
                base = Some(member.base.clone());
                // The branches of a condition may give one member two types, which changes no entry.
                if members.last().is_some_and(|last| last.name == member.name) {
                    members.pop();
                    depends_on.take_if(|(index, _)| *index == members.len());
                } else if depends_on.is_none() && !declaration[0].condition.encloses(&condition) {
                    depends_on = declaration[0].condition.0.clone().map(|branch| (members.len(), branch));
                }
                members.push(member);
            }
        }
        let names =
            |members: &[Declared]| members.iter().map(|member| member.name.clone()).collect::<Vec<_>>();
        let rival = self.structs.get(&tag).filter(|old| names(&old.members) != names(&members));
        let depends_on = depends_on.map(|(_, branch)| branch).or_else(|| rival?.condition.0.clone());
        self.structs.insert(tag, Struct { members, depends_on, condition });
    }

    /// Reads what follows a declaration's `=`, which `tokens` start with. Returns how many tokens that takes.
    fn initialised(
        &mut self,
        declared: Option<Declared>,
        head: &'a [Token],
        tokens: &'a [Token],
        function: Option<usize>,
    ) -> usize {
        let Some(declared) = declared else { return 1 };
        let name = head.iter().rfind(|token| token.text == declared.name);
        if let (Some(name), Some(open)) = (name, tokens.get(1).filter(|open| open.is("{"))) {
            let initialiser = &tokens[..open.span + 2];
            self.variables.push(Variable { declared, initialiser, name, function });
            return initialiser.len();
        }
        let is_constant = head.iter().any(|word| word.is("const") || word.is("constexpr"));
        if !is_constant || function.is_some() || declared.depth() > 0 {
            return 1;
        }
        let end = find(tokens, ";").unwrap_or(tokens.len());
        self.constants.add(&declared.name, &tokens[..end], self.bits(&declared.base));
        end
    }

    /// Reads a function's definition, if `head` and the braces that `tokens` start with are one.
    fn function(&mut self, head: &'a [Token], tokens: &'a [Token]) -> bool {
        let Some((inner, _)) = group(tokens, "{") else { return false };
        // Macros from a missing header may stand before it, with brackets of their own.
        let Some(open) =
            (1..head.len()).find(|&at| group(&head[at..], "(").is_some_and(|(_, rest)| rest.is_empty()))
        else {
            return false;
        };
        let name = &head[open - 1];
        if !name.is_a_name() || matches!(&*name.text, "if" | "for" | "while" | "switch") {
            return false;
        }
        let list = split(&head[open + 1..head.len() - 1], ",");
        let parameters = list.into_iter().map(|tokens| Declared::parse(tokens, None)).collect();
        let body = &tokens[..inner.len() + 2];
        self.functions.push(Function { name, parameters, body, statements: Statement::parse_all(body) });
        true
    }
}
