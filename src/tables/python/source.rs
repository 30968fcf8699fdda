//! Finds a Python file's constants, its lists, and the loops that write them.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use super::expr::{Formulas, Names, PyScope, dotted_name};
use super::loops::{Purpose, purpose_of};
use super::tokens::{PyStatement, PyToken, PyTokens, items, last_group, split};
use super::value::PyValue;
use crate::tables::quoted;

/// The methods that change a list.
const CHANGES: [&str; 9] =
    ["append", "extend", "insert", "pop", "remove", "reverse", "sort", "clear", "update"];

pub type Functions<'a> = HashMap<&'a str, PyFunction<'a>>;

/// A function that the file defines.
pub struct PyFunction<'a> {
    /// Without `self`.
    pub parameters: Vec<&'a str>,
    /// It always makes several writes, as for a register of two bytes.
    pub writes_several: bool,
}

/// A list that is given a name.
pub struct NamedList<'a> {
    pub name: &'a str,
    pub line: usize,
    pub value: PyValue,
    /// It is flat, and all in decimal, as a list of factors or sizes is.
    pub is_plain_numbers: bool,
}

/// A loop that writes registers.
pub struct PyLoop<'a> {
    pub statement: &'a PyStatement<'a>,
    /// The assignments just above it.
    pub preparation: &'a [PyStatement<'a>],
    pub function: Option<&'a str>,
    /// The function's parameter that it runs over.
    pub parameter: Option<&'a str>,
    /// It passes two or more values to a write, as a loop over a table does, and not one buffer.
    pub writes_pairs: bool,
    /// The names in what it runs over.
    pub subjects: HashSet<&'a str>,
}

/// What a file says, as far as it bears on its tables.
#[derive(Default)]
pub struct PySource<'a> {
    pub globals: Names<'a>,
    pub functions: Functions<'a>,
    formulas: Formulas<'a>,
    pub lists: Vec<NamedList<'a>>,
    pub loops: Vec<PyLoop<'a>>,
    /// For each name, the functions that it is passed to.
    pub passed_to: HashMap<&'a str, HashSet<&'a str>>,
    /// The names that are used with an index.
    pub indexed: HashSet<&'a str>,
    /// The lists that a later statement changes, with its line.
    pub changed: HashMap<&'a str, usize>,
    pub work: Cell<usize>,
}

/// The function that a block is in, and whether the block may be skipped when the file runs.
#[derive(Clone, Copy, Default)]
struct BlockContext<'a> {
    function: Option<&'a str>,
    is_conditional: bool,
}

impl<'a> PySource<'a> {
    pub fn new(statements: &'a [PyStatement<'a>]) -> Self {
        let (mut source, mut functions) = (Self::default(), Vec::new());
        source.block(statements, BlockContext::default(), &mut Names::new());
        for statement in statements {
            statement.walk(&mut |statement| {
                source.note_uses(statement);
                if let ("def", [_, name, ..]) = (statement.keyword(), &statement.tokens[..]) {
                    functions.push((name.text, statement));
                }
            });
        }
        // A function sees the constants below it too.
        for (name, statement) in functions {
            let parameters = parameters(&statement.tokens);
            let unknown = |name| PyValue::unknown(format!("{} is a function's parameter", quoted(name)));
            let mut locals = parameters.iter().map(|&name| (name, unknown(name))).collect();
            let plain_writes = statement.block.iter().filter(|inner| inner.block.is_empty() && writes(inner));
            source
                .functions
                .insert(name, PyFunction { parameters, writes_several: plain_writes.count() > 1 });
            source.block(
                &statement.block,
                BlockContext { function: Some(name), is_conditional: false },
                &mut locals,
            );
        }
        source
    }

    pub fn scope(&self, locals: Names<'a>) -> PyScope<'a, '_> {
        PyScope { globals: &self.globals, formulas: &self.formulas, locals, work: &self.work }
    }

    fn block(&mut self, block: &'a [PyStatement<'a>], context: BlockContext<'a>, names: &mut Names<'a>) {
        for (at, statement) in block.iter().enumerate() {
            match statement.keyword() {
                "def" => self.add_formula(statement),
                "class" | "try" | "with" | "finally" => self.block(&statement.block, context, names),
                "for" | "while" if writes(statement) => self.add_loop(&block[..at], statement, context),
                "if" | "elif" | "else" | "except" | "for" | "while" => {
                    self.block(&statement.block, BlockContext { is_conditional: true, ..context }, names);
                }
                _ => self.assign(statement, context, names),
            }
        }
    }

    fn assign(&mut self, statement: &'a PyStatement<'a>, context: BlockContext<'a>, names: &mut Names<'a>) {
        let Some((target, operator, tokens)) = statement.assignment() else { return };
        let line = statement.line();
        let varies =
            |name| PyValue::unknown(format!("{} is set at line {line} while the file runs", quoted(name)));
        let Some(name) = dotted_name(target) else {
            for name in items(target).into_iter().filter_map(dotted_name) {
                self.define(context, names, name, varies(name));
            }
            return;
        };
        if let [lambda, rest @ ..] = tokens
            && lambda.text == "lambda"
            && let Some((parameters, body)) = split(rest, ":")
        {
            self.formulas
                .insert(name, (items(parameters).into_iter().filter_map(dotted_name).collect(), body));
        }
        let scope = self.scope(std::mem::take(names));
        let mut value = scope.value(tokens);
        if !operator.is_empty() {
            value = scope.combined(&scope.value(target), operator, &value);
        }
        *names = scope.locals;
        // `line` marks a value as part of a table's row. A named constant is not, even if it was computed from one.
        value.line = None;
        if !operator.is_empty() {
            self.changed.entry(name).or_insert(line);
        } else if dotted_name(tokens).is_none()
            && (value.container().is_some() || is_a_broken_list(tokens, &value))
        {
            let is_decimal = |token: &PyToken| token.text == "," || token.text.parse::<u64>().is_ok();
            let is_plain_numbers = matches!(tokens, [_, inner @ .., _] if inner.iter().all(is_decimal));
            self.lists.push(NamedList { name, line, value: value.clone(), is_plain_numbers });
        }
        self.define(context, names, name, if context.is_conditional { varies(name) } else { value });
    }

    fn define(&mut self, context: BlockContext, locals: &mut Names<'a>, name: &'a str, value: PyValue) {
        let names = if context.function.is_some() { locals } else { &mut self.globals };
        names.insert(name, value);
    }

    fn add_formula(&mut self, definition: &'a PyStatement<'a>) {
        let mut body = definition.block.iter().skip_while(|statement| statement.tokens[0].is_a_string());
        if let ([_, name, ..], Some(first)) = (&definition.tokens[..], body.next())
            && first.keyword() == "return"
        {
            self.formulas.insert(name.text, (parameters(&definition.tokens), &first.tokens[1..]));
        }
    }

    fn add_loop(
        &mut self,
        above: &'a [PyStatement<'a>],
        statement: &'a PyStatement<'a>,
        context: BlockContext<'a>,
    ) {
        let sets_a_name = |above: &&'a PyStatement<'a>| {
            above
                .assignment()
                .is_some_and(|(target, _, value)| target.len() == 1 && !is_a_list_display(value))
        };
        let preparation = &above[above.len() - above.iter().rev().take_while(sets_a_name).count()..];
        let mut subjects = HashSet::new();
        let mut note = |tokens: PyTokens<'a>| subjects.extend(tokens.iter().map(|token| token.text));
        for above in preparation {
            note(above.assignment().map_or(&[], |(.., value)| value));
        }
        note(split(&statement.tokens, "in").map_or(&statement.tokens, |(_, list)| list));
        // A loop that counts names its list only where it takes a row.
        let mut indexed = HashSet::new();
        statement.walk(&mut |inner| indexed.extend(indexed_names(&inner.tokens)));
        subjects.extend(&indexed);
        let parameters = context
            .function
            .and_then(|name| self.functions.get(name))
            .map_or(&[][..], |function| &function.parameters);
        // In `for x in LEVELS[level]`, the parameter only picks a row.
        let is_an_index =
            |name: &str| statement.tokens.windows(2).any(|pair| pair[0].text == "[" && pair[1].text == name);
        let parameter = (parameters.iter().find(|name| indexed.contains(*name)))
            .or(parameters.iter().find(|name| subjects.contains(*name) && !is_an_index(name)));
        let (function, parameter) = (context.function, parameter.copied());
        let mut writes_pairs = false;
        statement.walk(&mut |inner| {
            if let Some(([.., function], "(", arguments)) = last_group(&inner.tokens) {
                let unnamed = items(arguments).into_iter().filter(|argument| split(argument, "=").is_none());
                writes_pairs |= purpose_of(function.text) == Purpose::Write && unnamed.count() > 1;
            }
        });
        self.loops.push(PyLoop { statement, preparation, function, parameter, writes_pairs, subjects });
    }

    fn note_uses(&mut self, statement: &'a PyStatement<'a>) {
        let tokens = &statement.tokens;
        self.indexed.extend(indexed_names(tokens));
        let changed = match (statement.assignment(), last_group(tokens)) {
            (Some((target, ..)), _) => indexed_names(target).next(),
            (_, Some(([.., list, _, method], "(", _))) if CHANGES.contains(&method.text) => Some(list.text),
            _ if statement.keyword() == "del" => indexed_names(tokens).next(),
            _ => None,
        };
        if let Some(name) = changed {
            self.changed.entry(name).or_insert(statement.line());
        }
        let call = statement.assignment().map_or(&tokens[..], |(.., value)| value);
        if let Some(([.., function], "(", arguments)) = last_group(call) {
            for name in items(arguments).into_iter().filter_map(dotted_name) {
                self.passed_to.entry(name).or_default().insert(function.text);
            }
        }
    }
}

fn indexed_names<'a>(tokens: PyTokens<'a>) -> impl Iterator<Item = &'a str> {
    tokens.windows(2).filter(|pair| pair[0].is_a_name() && pair[1].text == "[").map(|pair| pair[0].text)
}

fn parameters<'a>(definition: PyTokens<'a>) -> Vec<&'a str> {
    let head = split(definition, "->").map_or(definition, |(head, _)| head);
    let all = last_group(head).map_or(Vec::new(), |(.., parameters)| items(parameters));
    let names = all.into_iter().filter_map(|parameter| parameter.first().map(|name| name.text));
    names.filter(|name| !["self", "cls"].contains(name)).collect()
}

fn writes<'a>(own: &'a PyStatement<'a>) -> bool {
    let is_a_write = |pair: &[PyToken]| pair[1].text == "(" && purpose_of(pair[0].text) == Purpose::Write;
    let mut writes = false;
    own.walk(&mut |inner| writes |= inner.tokens.windows(2).any(is_a_write));
    writes
}

/// Whether the tokens spell out a list, in brackets or as bytes.
fn is_a_list_display(tokens: PyTokens) -> bool {
    let mut after_calls =
        tokens.iter().skip_while(|token| ["bytes", "bytearray", "const", "("].contains(&token.text));
    after_calls.next().is_some_and(|first| {
        first.text == "[" || first.text == "{" || first.is_a_string() && first.text.starts_with(['b', 'B'])
    })
}

/// A list that cannot be worked out is still one of the file's tables, so that it is refused with the cause.
fn is_a_broken_list(tokens: PyTokens, value: &PyValue) -> bool {
    value.known().is_err() && is_a_list_display(tokens)
}
