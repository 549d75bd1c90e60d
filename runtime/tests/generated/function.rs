//! Writes one function from a seed: its state, how it reaches that, and its caller.

use crate::body::{Choices, Path, Writer};
use crate::grammar::{COMPOUND, FIELDS, LOCALS, LOOPS};
use crate::shapes::{CHAINS, LINES, NESTS, READERS};
use crate::topic::{self, Variable};
use crate::{crates, guesses};
use std::collections::BTreeSet;

/// How a function reaches the fields of the prelude's `State`, and its own variables.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// As fields of the parameters `state` and `own`.
    Parameter,
    /// As fields of `self`, which is `own` if there may be one.
    Method,
    /// Through a `&mut` for each.
    Borrowed,
    /// It takes the fields out, and puts them back at its end. Its variables are local.
    Taken,
}

struct Function<'a> {
    name: &'a str,
    seed: u64,
    reach: Reach,
    /// Those of `State`, and the `LOCALS`.
    fields: Vec<&'static str>,
    variables: Vec<Variable>,
    /// Whether a struct holds the variables. This is settled before the body shows which it uses.
    has_struct: bool,
}

fn local(field: &str) -> Option<&'static str> {
    LOCALS.iter().find(|it| it.0 == field).map(|it| it.1)
}

impl<'a> Function<'a> {
    fn new(
        name: &'a str,
        seed: u64,
        reads_lines: bool,
        has_crates: bool,
        choices: &mut Choices,
    ) -> Self {
        let (mut fields, mut variables) = (Vec::new(), Vec::new());
        // Few functions may use other crates, so each of those has a variable of theirs.
        variables.extend(has_crates.then(|| choices.one_of(crates::TOPIC.variables)));
        // A generator often has a changing length to draw below.
        if variables.iter().any(|it| it.name == "draws") && choices.below(2) == 0 {
            variables.push(guesses::ARENA);
        }
        for _ in variables.len()..=choices.below(4) {
            match choices.below(4) {
                0 | 1 => fields.push(choices.one_of(FIELDS)),
                2 if has_crates => variables.push(choices.one_of(crates::TOPIC.variables)),
                _ => variables.push(choices.one_of(&topic::variables())),
            }
        }
        variables.extend(reads_lines.then(|| choices.one_of(READERS)));
        fields.sort_unstable();
        fields.dedup();
        variables.sort_by_key(|it| it.name);
        variables.dedup_by_key(|it| it.name);
        let reach = choices.one_of(&[
            Reach::Parameter,
            Reach::Method,
            Reach::Borrowed,
            Reach::Taken,
        ]);
        let has_struct = !variables.is_empty() && matches!(reach, Reach::Parameter | Reach::Method);
        Self {
            name,
            seed,
            reach,
            fields,
            variables,
            has_struct,
        }
    }

    fn paths(&self) -> impl Iterator<Item = (&'static str, Path)> {
        let (state, own) = match self.reach {
            Reach::Parameter => ("state.", "own."),
            Reach::Method if self.has_struct => ("state.", "self."),
            Reach::Method => ("self.", ""),
            Reach::Borrowed | Reach::Taken => ("", ""),
        };
        let fields = self.fields.iter().map(move |field| (*field, state));
        let variables = self.variables.iter().map(move |it| (it.name, own));
        fields.chain(variables).map(|(name, owner)| {
            let is_local = local(name).is_some();
            let text = format!("{}{name}", if is_local { "" } else { owner });
            let is_reference = !is_local && self.reach == Reach::Borrowed;
            (name, Path { text, is_reference })
        })
    }

    /// `form` for each variable, with `NAME`, `TYPE`, `LENT`, `VALUE` and `SHOW` filled in.
    fn each(&self, form: &str) -> String {
        let owner = if self.has_struct { "own." } else { "" };
        let fill = |it: &Variable| {
            let shown = it.shown.replace('@', &format!("{owner}{}", it.name));
            form.replace("NAME", it.name)
                .replace("TYPE", it.ty)
                .replace("LENT", it.lent)
                .replace("VALUE", &it.value.replace("SEED", &self.seed.to_string()))
                .replace("SHOW", &format!("show(&{shown});"))
        };
        self.variables.iter().map(fill).collect()
    }

    /// The body, between what declares its state and what shows it or puts it back.
    fn block(&self, body: &str) -> String {
        let (mut before, mut after) = (String::new(), String::new());
        for field in &self.fields {
            if let Some(value) = local(field) {
                before += &format!("let mut {field} = {value}; ");
                after += &format!("println!(\"{{{field}:?}}\"); ");
            } else if self.reach == Reach::Borrowed {
                before += &format!("let {field} = &mut state.{field}; ");
            } else if self.reach == Reach::Taken {
                before += &format!("let mut {field} = std::mem::take(&mut state.{field}); ");
                after += &format!("state.{field} = {field}; ");
            }
        }
        if self.reach == Reach::Taken {
            before += &self.each("let mut NAME: TYPE = VALUE; ");
            after += &self.each("SHOW ");
        }
        format!("{{\n{before}\n{body}\n{after}Ok(cells[depth as usize])\n}}")
    }

    /// The function that the prelude calls. It shows what it lends, however `call` ends.
    fn caller(&self, call: &str) -> String {
        let head = format!(
            "fn {}(state: &mut State, cells: &mut [u64]) -> Result<u64, Error>",
            self.name
        );
        if self.variables.is_empty() && !self.has_struct || self.reach == Reach::Taken {
            return format!("{head} {{ {call} }}");
        }
        let declared = match self.has_struct {
            true => format!(
                "let mut own = Own{} {{ {}}}; ",
                self.seed,
                self.each("NAME: VALUE, ")
            ),
            false => self.each("let mut NAME: TYPE = VALUE; "),
        };
        let shown = self.each("SHOW ");
        format!("{head} {{ {declared}let end = attempt(&mut || {call}); {shown}resume(end) }}")
    }

    fn text(&self, body: &str) -> String {
        let (name, own) = (self.name, format!("Own{}", self.seed));
        let rest = format!(
            "cells: &mut [u64], depth: u64) -> Result<u64, Error> {}",
            self.block(body)
        );
        let (parameters, arguments) = match self.reach {
            Reach::Borrowed => (self.each("NAME: &mut LENT, "), self.each("&mut NAME, ")),
            _ if self.has_struct => (format!("own: &mut {own}, "), "&mut own, ".into()),
            _ => Default::default(),
        };
        let (call, item) = match self.reach {
            Reach::Method if self.has_struct => (
                format!("own.{name}_TWIN(state, cells, 2)"),
                format!(
                    "impl {own} {{ #[speculative] fn {name}_TWIN(&mut self, state: &mut State, {rest} }}"
                ),
            ),
            Reach::Method => (
                format!("state.{name}_TWIN(cells, 2)"),
                format!("impl State {{ #[speculative] fn {name}_TWIN(&mut self, {rest} }}"),
            ),
            _ => (
                format!("{name}_inner(state, {arguments}cells, 2)"),
                format!("#[speculative] fn {name}_inner(state: &mut State, {parameters}{rest}"),
            ),
        };
        let holder = match self.has_struct {
            true => format!("struct {own} {{ {}}}\n", self.each("NAME: TYPE, ")),
            false => String::new(),
        };
        format!("{holder}{}\n{item}\n", self.caller(&call))
    }
}

/// A function called `name` of the type that the prelude expects, with its attributes.
pub fn function(name: &str, seed: u64, has_crates: bool) -> String {
    let mut choices = Choices::new(seed);
    let has_marks = choices.below(4) == 0;
    let shapes = match (has_marks, choices.below(10)) {
        (_, 0) => LINES,
        (true, 1..6) => &COMPOUND[..3],
        (false, 1 | 2) => NESTS,
        (false, 3..6) => CHAINS,
        _ => LOOPS,
    };
    let template = choices.one_of(shapes);
    let mut function = Function::new(name, seed, shapes == LINES, has_crates, &mut choices);
    // A loop over lines holds a part of `own`, and a chain in a recursion is no loop.
    let may_recurse = function.reach == Reach::Parameter && shapes != LINES && shapes != CHAINS;
    let own = if function.has_struct { "own, " } else { "" };
    // A nest has hundreds of iterations. Two levels of calls make millions, which looks like a hang.
    let (condition, depth) = match shapes == NESTS {
        true => ("#R", "0"),
        false => ("mix(#E) % 8 == 0", "depth - 1"),
    };
    let recursion = (may_recurse && choices.below(2) == 0).then(|| {
        let call = format!("{name}_inner(state, {own}cells, {depth})");
        format!("let #V = if depth > 0 && {condition} {{ {call}? }} else {{ 1 }};")
    });
    let mut writer = Writer {
        choices,
        paths: function.paths().collect(),
        used: BTreeSet::new(),
        has_marks,
        recursion,
        variables: 0,
    };
    let body = writer.body(template);
    function.fields.retain(|field| writer.used.contains(field));
    function
        .variables
        .retain(|it| writer.used.contains(it.name));
    function.text(&body)
}
