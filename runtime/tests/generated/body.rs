//! Writes the body of a function, by filling in templates.

use crate::grammar::{COMPOUND, EXPRESSIONS, JUMPS, LOOPS, SIMPLE};
use crate::shapes::{CHAINS, LINES, NESTS};
use crate::topic;
use std::collections::{BTreeMap, BTreeSet};

/// The choices that a seed makes.
pub struct Choices(u64);

impl Choices {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0xBF58_476D_1CE4_E5B9))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let x = (self.0 ^ self.0 >> 31).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        (x >> 33) as usize % bound
    }

    pub fn one_of<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

/// How the body names a piece of state.
pub struct Path {
    pub text: String,
    pub is_reference: bool,
}

/// What `return` and `?` would leave.
#[derive(Clone, Copy, Default, PartialEq)]
enum Inside {
    #[default]
    Function,
    FallibleClosure,
    Closure,
}

/// What is in scope.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<String>,
    /// The statements and expressions around this one.
    depth: usize,
    loops: usize,
    can_jump: bool,
    inside: Inside,
}

impl Scope {
    fn allows(&self, template: &str) -> bool {
        (self.inside == Inside::Function || !template.contains("return Ok"))
            && (self.inside != Inside::Closure || !template.contains(")?"))
    }
}

pub struct Writer {
    pub choices: Choices,
    /// The state that the body may use.
    pub paths: BTreeMap<&'static str, Path>,
    /// The state that it has used.
    pub used: BTreeSet<&'static str>,
    pub has_marks: bool,
    /// The template of the function's call of itself, if it has yet to make it.
    pub recursion: Option<String>,
    pub variables: usize,
}

/// Splits what follows a `$` into the `*` or `&` if there is one, the name and the rest.
fn mention(text: &str) -> (&str, &str, &str) {
    let (form, text) = text.split_at(usize::from(text.starts_with(['*', '&'])));
    let end = text.find(|c: char| !c.is_ascii_lowercase());
    let (name, rest) = text.split_at(end.unwrap_or(text.len()));
    (form, name, rest)
}

/// The levels of loops that a template puts around its statements.
fn levels(template: &str) -> usize {
    let is_in = |list: &[&str]| usize::from(list.contains(&template));
    is_in(LOOPS) + is_in(CHAINS) + is_in(LINES) + 3 * is_in(NESTS)
}

impl Writer {
    /// The body whose outermost statement is `template`.
    pub fn body(&mut self, template: &str) -> String {
        let mut scope = Scope {
            variables: vec!["depth".into()],
            ..Scope::default()
        };
        self.fill(template, &mut scope).replace('`', "#")
    }

    /// One of the templates that fit the scope, and mention only this function's state.
    fn pick(&mut self, templates: &[&[&'static str]], scope: &Scope) -> &'static str {
        let wants_state = self.choices.below(3) > 0;
        let mut fitting = templates.concat();
        fitting.retain(|template| {
            let mut mentions = template.split('$').skip(1);
            scope.allows(template) && mentions.all(|rest| self.paths.contains_key(mention(rest).1))
        });
        if wants_state && fitting.iter().any(|template| template.contains('$')) {
            fitting.retain(|template| template.contains('$'));
        }
        self.choices.one_of(&fitting)
    }

    fn expression(&mut self, scope: &Scope) -> String {
        if self.choices.below(scope.depth + 2) < 2 {
            let template = self.pick(&[EXPRESSIONS, &topic::all(|it| it.expressions)], scope);
            let depth = scope.depth + 2;
            return self.fill(
                template,
                &mut Scope {
                    depth,
                    ..scope.clone()
                },
            );
        }
        let recent = &scope.variables[scope.variables.len().saturating_sub(3)..];
        recent[self.choices.below(recent.len())].clone()
    }

    fn statement(&mut self, scope: &mut Scope) -> String {
        let template = match self.choices.below(12) {
            0 if scope.depth < 3 && scope.loops < 2 => {
                let list = self.choices.one_of(&[LOOPS, LOOPS, CHAINS]);
                let template = self.pick(&[list], scope);
                return self.fill(template, &mut scope.clone());
            }
            1 | 2 if scope.depth < 3 => {
                let extra = match self.choices.below(2) {
                    0 => topic::all(|it| it.compound),
                    _ => Vec::new(),
                };
                let template = self.pick(&[COMPOUND, &extra], scope);
                return self.fill(template, &mut scope.clone());
            }
            3 if scope.can_jump => self.pick(&[JUMPS], scope),
            4 | 5
                if scope.inside != Inside::Closure
                    && let Some(template) = self.recursion.take() =>
            {
                return self.fill(&template, scope);
            }
            _ => self.pick(&[SIMPLE, &topic::all(|it| it.simple)], scope),
        };
        self.fill(template, scope)
    }

    /// The statements that `#` and `part` stand for.
    fn statements(&mut self, part: &str, mut scope: Scope) -> String {
        let most = match part {
            "S" => 2,
            "J" => 3,
            _ if scope.depth == 0 => 6,
            _ => 3,
        };
        match part {
            "L" | "J" => scope.can_jump = true,
            "K" => scope.inside = Inside::Closure,
            "T" => scope.inside = Inside::FallibleClosure,
            _ => {}
        }
        scope.depth += 1;
        let statements = (0..=self.choices.below(most)).map(|_| self.statement(&mut scope));
        statements.collect::<Vec<_>>().join("\n")
    }

    fn state(&mut self, form: &str, name: &str) -> String {
        let (name, path) = self.paths.get_key_value(name).expect("picked to fit");
        self.used.insert(name);
        match (form, path.is_reference) {
            ("*", true) => format!("*{}", path.text),
            ("&", false) => format!("(&mut {})", path.text),
            _ => path.text.clone(),
        }
    }

    fn fill(&mut self, template: &str, scope: &mut Scope) -> String {
        let (mut text, mut rest, mut declared) = (String::new(), template, None::<String>);
        // A loop's own jumps are in its template, and `#B` must not skip its step.
        let can_jump = scope.can_jump && levels(template) == 0 && !template.starts_with('\'');
        let loops = scope.loops + levels(template);
        let count = match scope.loops {
            0 => 20 + self.choices.below(30),
            _ => 2 + self.choices.below(4),
        };
        while let Some(at) = rest.find(['$', '#']) {
            text += &rest[..at];
            let (sign, after) = rest[at..].split_at(1);
            if sign == "$" {
                let (form, name, after) = mention(after);
                text += &self.state(form, name);
                rest = after;
                continue;
            }
            rest = &after[1..];
            let mut inner = Scope {
                loops,
                can_jump,
                ..scope.clone()
            };
            inner.variables.extend(declared.clone());
            text += &match &after[..1] {
                "E" => self.expression(scope),
                "e" => format!(
                    "{} ^ {}",
                    declared.as_deref().unwrap_or("0"),
                    self.expression(&Scope {
                        depth: scope.depth + 1,
                        ..inner
                    })
                ),
                "I" => format!("at({}, cells.len())", self.expression(scope)),
                "C" => format!("mix({}) % 3 == 0", self.expression(scope)),
                "R" => format!("mix({}) % 41 == 0", self.expression(scope)),
                "N" => count.to_string(),
                "n" => (2 + self.choices.below(3)).to_string(),
                "M" if self.has_marks && (scope.depth == 0 || self.choices.below(2) == 0) => {
                    "#[speculative]".into()
                }
                "M" => String::new(),
                "V" => {
                    self.variables += 1;
                    declared.insert(format!("v{}", self.variables)).clone()
                }
                "v" => declared.clone().unwrap_or_default(),
                part => self.statements(part, inner),
            };
        }
        scope.variables.extend(declared);
        text + rest
    }
}
