//! Writes one function from a seed.

use crate::grammar::{COMPOUND, EXPRESSIONS, FIELDS, JUMPS, LOCALS, LOOPS, SIMPLE};

/// How a function reaches the fields of the state.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Parameter,
    Method,
    /// Through a `&mut` for each.
    Borrowed,
    /// It takes them out, and puts them back at its end.
    Taken,
}

/// What is in scope.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<String>,
    /// The statements and expressions around this one.
    depth: usize,
    loops: usize,
    can_jump: bool,
}

struct Writer {
    state: u64,
    fields: Vec<&'static str>,
    reach: Reach,
    has_marks: bool,
    /// The function's name, if it has yet to call itself.
    recursion: Option<String>,
    variables: usize,
}

fn word(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii_lowercase())
        .next()
        .unwrap_or_default()
}

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let x = (self.state ^ self.state >> 31).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        (x >> 33) as usize % bound
    }

    /// One of the templates that mention only this function's fields.
    fn pick(&mut self, templates: &[&'static str]) -> &'static str {
        let wants_field = self.below(2) == 0;
        let fits = |template: &&str| {
            let mut fields = template.split('$').skip(1);
            fields.all(|rest| self.fields.contains(&word(rest.trim_start_matches('*'))))
        };
        let mut fitting: Vec<&str> = templates.iter().copied().filter(fits).collect();
        if wants_field && fitting.iter().any(|template| template.contains('$')) {
            fitting.retain(|template| template.contains('$'));
        }
        fitting[self.below(fitting.len())]
    }

    fn expression(&mut self, scope: &Scope) -> String {
        if self.below(scope.depth + 2) < 2 {
            let template = self.pick(EXPRESSIONS);
            return self.fill(
                template,
                &mut Scope {
                    depth: scope.depth + 2,
                    ..scope.clone()
                },
            );
        }
        let recent = &scope.variables[scope.variables.len().saturating_sub(3)..];
        recent[self.below(recent.len())].clone()
    }

    fn statements(&mut self, scope: &Scope, count: usize) -> String {
        let mut scope = Scope {
            depth: scope.depth + 1,
            ..scope.clone()
        };
        let mut statement = |_| {
            let template = match self.below(12) {
                0 if scope.depth < 3 && scope.loops < 2 => self.pick(LOOPS),
                1 | 2 if scope.depth < 3 => self.pick(COMPOUND),
                3 if scope.can_jump => self.pick(JUMPS),
                4 | 5 if let Some(name) = self.recursion.take() => {
                    return self.fill(&format!("let #V = if depth > 0 && mix(#E) % 8 == 0 {{ {name}(state, cells, depth - 1)? }} else {{ 1 }};"), &mut scope);
                }
                _ => self.pick(SIMPLE),
            };
            match LOOPS.contains(&template) || COMPOUND.contains(&template) {
                true => self.fill(template, &mut scope.clone()),
                false => self.fill(template, &mut scope),
            }
        };
        (0..count)
            .map(&mut statement)
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn fill(&mut self, template: &str, scope: &mut Scope) -> String {
        let (mut text, mut rest, mut declared) = (String::new(), template, None::<String>);
        // A loop's own jumps are in its template, and `#B` must not skip its step.
        let can_jump = scope.can_jump && !LOOPS.contains(&template) && !template.starts_with('\'');
        let loops = scope.loops + usize::from(LOOPS.contains(&template));
        let count = if scope.loops == 0 {
            20 + self.below(30)
        } else {
            2 + self.below(4)
        };
        while let Some(at) = rest.find(['$', '#']) {
            text += &rest[..at];
            let (sign, after) = rest[at..].split_at(1);
            if sign == "$" {
                let (is_place, after) = after
                    .strip_prefix('*')
                    .map_or((false, after), |after| (true, after));
                let field = word(after);
                text += &match self.reach {
                    _ if LOCALS.iter().any(|local| local.0 == field) => field.into(),
                    Reach::Parameter => format!("state.{field}"),
                    Reach::Method => format!("self.{field}"),
                    Reach::Borrowed if is_place => format!("*{field}"),
                    _ => field.into(),
                };
                rest = &after[field.len()..];
                continue;
            }
            rest = &after[1..];
            let mut inner = Scope {
                loops,
                can_jump,
                ..scope.clone()
            };
            text += &match &after[..1] {
                "E" => self.expression(scope),
                "I" => format!("at({}, cells.len())", self.expression(scope)),
                "C" => format!("mix({}) % 3 == 0", self.expression(scope)),
                "R" => format!("mix({}) % 41 == 0", self.expression(scope)),
                "N" => count.to_string(),
                "M" if self.has_marks && (scope.depth == 0 || self.below(2) == 0) => {
                    "#[speculative]".into()
                }
                "M" => String::new(),
                "V" => {
                    self.variables += 1;
                    declared.insert(format!("v{}", self.variables)).clone()
                }
                "v" => declared.clone().unwrap_or_default(),
                part => {
                    inner.variables.extend(declared.clone());
                    inner.can_jump |= part == "L";
                    let count = 1 + self.below(if scope.depth == 0 { 6 } else { 3 });
                    self.statements(&inner, count)
                }
            };
        }
        scope.variables.extend(declared);
        text + rest
    }
}

/// A function called `name` of the type that the prelude expects, with its attributes.
pub fn function(name: &str, seed: u64) -> String {
    let mut writer = Writer {
        state: seed.wrapping_mul(0xBF58_476D_1CE4_E5B9),
        fields: Vec::new(),
        reach: Reach::Parameter,
        has_marks: false,
        recursion: None,
        variables: 0,
    };
    writer.fields = (0..=writer.below(4))
        .map(|_| FIELDS[writer.below(FIELDS.len())])
        .collect();
    writer.fields.sort_unstable();
    writer.fields.dedup();
    writer.reach = [
        Reach::Parameter,
        Reach::Method,
        Reach::Borrowed,
        Reach::Taken,
    ][writer.below(4)];
    writer.has_marks = writer.below(3) == 0;
    let inner = format!("{name}_inner");
    writer.recursion =
        (writer.reach == Reach::Parameter && writer.below(2) == 0).then(|| inner.clone());
    let template = match writer.below(4) {
        0 | 1 if writer.has_marks => COMPOUND[writer.below(3)],
        _ => writer.pick(LOOPS),
    };
    let body = writer.fill(
        template,
        &mut Scope {
            variables: vec!["depth".into()],
            ..Scope::default()
        },
    );
    let body = body.replace('`', "#");
    let locals = LOCALS
        .iter()
        .filter(|local| writer.fields.contains(&local.0));
    let body = locals.fold(body, |body, (name, value)| {
        format!("let mut {name} = {value};\n{body}\nprintln!(\"{{{name}:?}}\");")
    });
    writer
        .fields
        .retain(|field| LOCALS.iter().all(|local| local.0 != *field));
    let each = |form: &str| {
        writer
            .fields
            .iter()
            .map(|field| form.replace('@', field))
            .collect::<String>()
    };
    let (before, after) = match writer.reach {
        Reach::Borrowed => (each("let @ = &mut state.@; "), String::new()),
        Reach::Taken => (
            each("let mut @ = std::mem::take(&mut state.@); "),
            each("state.@ = @; "),
        ),
        _ => Default::default(),
    };
    let rest = format!(
        "cells: &mut [u64], depth: u64) -> Result<u64, Error> {{\n{before}\n{body}\n{after}Ok(cells[depth as usize])\n}}"
    );
    let caller = format!("fn {name}(state: &mut State, cells: &mut [u64]) -> Result<u64, Error>");
    match writer.reach {
        Reach::Method => format!(
            "{caller} {{ state.{name}_TWIN(cells, 2) }}\nimpl State {{ #[speculative] fn {name}_TWIN(&mut self, {rest} }}\n"
        ),
        _ => format!(
            "{caller} {{ {inner}(state, cells, 2) }}\n#[speculative] fn {inner}(state: &mut State, {rest}\n"
        ),
    }
}
