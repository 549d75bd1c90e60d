//! Finds the backbone of a loop: the variables that can be stepped without running the rest.
//!
//! A variable qualifies if every iteration that ends normally changes it by the same *steps*, and
//! these are cheap and need only the item, shared variables, lengths, and other such variables.

use super::binding::Holds;
use super::names;
use super::place::{Path, Step};
use super::roles::{Role, Use, Variable, Want};
use crate::lower::{Findings, Lower, Stage};
use crate::tokens::{any_word, bare, verbatim};
use quote::quote;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident, Pat, Stmt, parse_quote};

/// How one variable is stepped.
pub struct Strand {
    /// The variable's place among the site's.
    pub variable: usize,
    /// The variables of the backbone that the steps use, itself included.
    pub needs: Vec<usize>,
    pub steps: Vec<Stmt>,
    pub uses_item: bool,
}

#[derive(Default)]
pub struct Backbone {
    pub strands: Vec<Strand>,
    /// The variables whose length the steps read.
    pub lengths: Vec<usize>,
    /// Names that tie the types of a step's two copies together.
    pub witnesses: Vec<Ident>,
}

/// A statement at the top level of the body, and the walk as it stands before it.
struct Line<'a> {
    before: Lower<'a>,
    found: Findings,
    /// The bindings that it declares.
    declares: std::ops::Range<usize>,
}

struct Slicer<'a, 'f> {
    lines: Vec<Line<'f>>,
    variables: &'a [Variable],
    candidates: Vec<usize>,
    /// The first binding that the body declares. Those of the item come just before.
    first_local: usize,
}

/// `body` starts with the loop's condition, if any, as a statement. `start` is a walk that has
/// bound the item. Steps whose types might be inferred otherwise when alone are tied in `body`.
pub fn find(start: &Lower<'_>, body: &mut [Stmt], variables: &[Variable]) -> Backbone {
    let mut walk = start.clone();
    let mut lines = Vec::new();
    for statement in &*body {
        walk.found = Findings::default();
        let before = walk.clone();
        walk.statement(&mut statement.clone(), true);
        let declares = before.bindings.len()..walk.bindings.len();
        lines.push(Line {
            before,
            found: walk.found.clone(),
            declares,
        });
    }
    let is_scalar = |variable: &Variable| {
        let mut uses = lines
            .iter()
            .flat_map(|line| &line.found.uses)
            .filter(|u| variable.path.contains(&u.place.path));
        let is_collection = start.bindings[variable.path.root].origin.is_collection;
        !is_collection
            && uses.all(|u| !(u.is_certain_write() && u.place.rest.contains(&Step::Index)))
    };
    let is_candidate =
        |v: &Variable| v.role == Role::Object && v.is_view() && v.outer.is_none() && is_scalar(v);
    let candidates = (0..variables.len())
        .filter(|&n| is_candidate(&variables[n]))
        .collect();
    let mut slicer = Slicer {
        lines,
        variables,
        candidates,
        first_local: start.bindings.len(),
    };
    while let Some(at) =
        (slicer.candidates.iter()).position(|&v| slicer.strand(v, body, &mut Vec::new()).is_none())
    {
        slicer.candidates.remove(at);
    }
    let mut backbone = Backbone::default();
    for (line, statement) in slicer.lines.iter().zip(body.iter_mut()) {
        for step in slicer
            .steps(line, statement, &slicer.candidates)
            .into_iter()
            .flatten()
            .filter(|step| is_generic(step))
        {
            let witness = start.facts.fresh("witness");
            *step = parse_quote!(#witness.same(#step));
            backbone.witnesses.push(witness);
        }
    }
    let strands = slicer
        .candidates
        .iter()
        .filter_map(|&v| slicer.strand(v, body, &mut backbone.lengths));
    backbone.strands = strands.collect();
    backbone.lengths.sort_unstable();
    backbone.lengths.dedup();
    backbone
}

/// Whether a call's type may come from how its result is used.
fn is_generic(step: &Expr) -> bool {
    let Expr::MethodCall(call) = step else {
        return false;
    };
    let has_literal = call.args.iter().any(|argument| match bare(argument) {
        Expr::Range(range) => [&range.start, &range.end]
            .into_iter()
            .flatten()
            .all(|end| matches!(bare(end), Expr::Lit(_) | Expr::Unary(_))),
        other => matches!(other, Expr::Lit(_)),
    });
    let method = call.method.to_string();
    call.turbofish.is_none()
        && (has_literal
            || ["gen", "r#gen", "rand", "sample", "read", "parse"]
                .iter()
                .any(|name| method.starts_with(name)))
}

fn is_witness(expr: &Expr) -> bool {
    matches!(expr, Expr::MethodCall(call) if call.method == "same" && any_word(&call.receiver, &|word| word.starts_with("__witness")))
}

impl Slicer<'_, '_> {
    fn variable_of(&self, path: &Path) -> Option<usize> {
        self.variables
            .iter()
            .position(|variable| variable.path.contains(path))
    }

    fn changes(&self, line: &Line<'_>, uses: &[Use], set: &[usize]) -> bool {
        uses.iter().any(|one| {
            self.variable_of(&one.place.path)
                .is_some_and(|v| set.contains(&v))
                && one.may_write(&line.before.bindings[one.place.path.root])
        })
    }

    /// The parts of a statement that change a variable in `set`, in order of evaluation.
    fn steps<'e>(
        &self,
        line: &Line<'_>,
        statement: &'e mut Stmt,
        set: &[usize],
    ) -> Option<Vec<&'e mut Expr>> {
        let mut steps = Vec::new();
        match statement {
            _ if !self.changes(line, &line.found.uses, set) => {}
            Stmt::Expr(expr, _) => self.collect(line, expr, set, &mut steps),
            Stmt::Local(local) => {
                let init = local.init.as_mut()?;
                let otherwise = init
                    .diverge
                    .as_ref()
                    .map(|(_, otherwise)| line.before.scan(otherwise, Want::Value));
                (!otherwise.is_some_and(|found| self.changes(line, &found.uses, set)))
                    .then_some(())?;
                self.collect(line, &mut init.expr, set, &mut steps);
            }
            _ => return None,
        }
        Some(steps)
    }

    fn collect<'e>(
        &self,
        line: &Line<'_>,
        expr: &'e mut Expr,
        set: &[usize],
        steps: &mut Vec<&'e mut Expr>,
    ) {
        let changes =
            |expr: &Expr, want| self.changes(line, &line.before.scan(expr, want).uses, set);
        let is_operand = |expr: &Expr| {
            let operand = match bare(expr) {
                Expr::Reference(reference) => &reference.expr,
                other => other,
            };
            let place = super::place::Place::of(operand, &line.before.bindings);
            place
                .and_then(|place| self.variable_of(&place.path))
                .is_some_and(|v| set.contains(&v))
        };
        if !changes(expr, Want::Value) {
            return;
        }
        let descends = match &*expr {
            _ if is_witness(expr) => false,
            Expr::MethodCall(call) => {
                !is_operand(&call.receiver)
                    && !call
                        .args
                        .iter()
                        .any(|a| is_operand(a) && changes(a, Want::Argument))
            }
            Expr::Call(call) => {
                !is_operand(&call.func)
                    && !call
                        .args
                        .iter()
                        .any(|a| is_operand(a) && changes(a, Want::Argument))
            }
            Expr::Assign(assign) => {
                !changes(&assign.left, Want::Assign)
                    || !is_operand(&assign.left)
                        && !matches!(
                            bare(&assign.left),
                            Expr::Tuple(_) | Expr::Array(_) | Expr::Struct(_) | Expr::Call(_)
                        )
            }
            Expr::Binary(binary) if matches!(binary.op, BinOp::And(_) | BinOp::Or(_)) => {
                !changes(&binary.right, Want::Value)
            }
            // Which side of a compound assignment comes first depends on the types.
            Expr::Binary(binary) if super::update::is_compound(&binary.op) => {
                !is_operand(&binary.left)
                    && !(changes(&binary.left, Want::Read) && changes(&binary.right, Want::Value))
            }
            Expr::If(branch) => {
                let (then, otherwise) = (
                    &branch.then_branch,
                    branch.else_branch.as_ref().map(|(_, otherwise)| otherwise),
                );
                !changes(&parse_quote!({ #then; #otherwise }), Want::Value)
            }
            Expr::Binary(_)
            | Expr::Paren(_)
            | Expr::Group(_)
            | Expr::Cast(_)
            | Expr::Unary(_)
            | Expr::Field(_)
            | Expr::Index(_)
            | Expr::Tuple(_)
            | Expr::Array(_)
            | Expr::Let(_) => true,
            _ => false,
        };
        if !descends {
            return steps.push(expr);
        }
        let parts: Vec<&mut Expr> = match expr {
            Expr::MethodCall(call) => [&mut *call.receiver]
                .into_iter()
                .chain(&mut call.args)
                .collect(),
            Expr::Call(call) => [&mut *call.func]
                .into_iter()
                .chain(&mut call.args)
                .collect(),
            Expr::Assign(assign) => vec![&mut assign.right, &mut assign.left],
            Expr::Binary(binary) => vec![&mut binary.left, &mut binary.right],
            Expr::If(branch) => vec![&mut branch.cond],
            Expr::Index(index) => vec![&mut index.expr, &mut index.index],
            Expr::Tuple(tuple) => tuple.elems.iter_mut().collect(),
            Expr::Array(array) => array.elems.iter_mut().collect(),
            Expr::Field(field) => vec![&mut field.base],
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. })
            | Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Let(syn::ExprLet { expr, .. }) => vec![expr],
            _ => Vec::new(),
        };
        parts
            .into_iter()
            .for_each(|part| self.collect(line, part, set, steps));
    }

    /// Whether every call in `expr` is either known to be cheap or has to do with the backbone.
    fn is_cheap(&self, line: &Line<'_>, expr: &Expr) -> bool {
        struct Calls(Vec<Expr>);
        impl Visit<'_> for Calls {
            fn visit_expr(&mut self, expr: &Expr) {
                let is_light = |method: &str| {
                    names::only_reads(method)
                        || names::consumes(method)
                        || matches!(method, "get" | "copied" | "same")
                };
                match expr {
                    Expr::MethodCall(call) if !is_light(&call.method.to_string()) => {
                        self.0.push(expr.clone())
                    }
                    Expr::Call(call)
                        if !any_word(&call.func, &|word| {
                            word.starts_with(char::is_uppercase) || names::is_primitive(word)
                        }) =>
                    {
                        self.0.push(expr.clone())
                    }
                    _ => {}
                }
                visit::visit_expr(self, expr);
            }
        }
        let mut calls = Calls(Vec::new());
        calls.visit_expr(expr);
        let is_candidate = |one: &Use| {
            self.variable_of(&one.place.path)
                .is_some_and(|v| self.candidates.contains(&v))
        };
        calls.0.iter().all(|call| {
            line.before
                .scan(call, Want::Value)
                .uses
                .iter()
                .any(is_candidate)
        })
    }

    fn strand(&self, variable: usize, body: &[Stmt], lengths: &mut Vec<usize>) -> Option<Strand> {
        let mut strand = Strand {
            variable,
            needs: vec![variable],
            steps: Vec::new(),
            uses_item: false,
        };
        let mut whole_lines = Vec::new();
        loop {
            let known = (strand.needs.len(), whole_lines.len());
            strand.steps.clear();
            let mut may_be_skipped = false;
            for (n, (line, statement)) in self.lines.iter().zip(body).enumerate() {
                let mut statement = statement.clone();
                let parts: Vec<Expr> = match &statement {
                    Stmt::Local(local) if whole_lines.contains(&n) => {
                        vec![(*local.init.as_ref()?.expr).clone()]
                    }
                    Stmt::Expr(Expr::Let(test), _) if whole_lines.contains(&n) => {
                        vec![(*test.expr).clone()]
                    }
                    _ if whole_lines.contains(&n) => return None,
                    _ => self
                        .steps(line, &mut statement, &strand.needs)?
                        .into_iter()
                        .map(|step| step.clone())
                        .collect(),
                };
                for part in &parts {
                    let found = line.before.scan(part, Want::Value);
                    let is_lent = matches!(bare(part), Expr::Reference(_) | Expr::Closure(_))
                        && self.changes(line, &found.uses, &self.candidates);
                    (found.is_calm()
                        && !found.loops
                        && !found.recurses
                        && !may_be_skipped
                        && !is_lent
                        && self.is_cheap(line, part))
                    .then_some(())?;
                    found.uses.iter().try_for_each(|one| {
                        self.need(line, one, &mut strand, &mut whole_lines, lengths)
                    })?;
                }
                if whole_lines.contains(&n) {
                    strand.steps.push(binding_step(statement)?);
                } else {
                    strand
                        .steps
                        .extend(parts.iter().map(|part| parse_quote!(let _ = #part;)));
                }
                // A reference to the variable that a step hands out could change it later.
                let keeps_reference = line.declares.clone().any(|at| {
                    self.binding(at)
                        .is_some_and(|b| b.origin.holds != Holds::NoMutRef && self.is_written(at))
                });
                (parts.is_empty() || !keeps_reference).then_some(())?;
                may_be_skipped |= line.found.continues;
            }
            if known == (strand.needs.len(), whole_lines.len()) {
                return (!strand.steps.is_empty()).then_some(strand);
            }
        }
    }

    fn binding(&self, at: usize) -> Option<&super::binding::Binding> {
        self.lines.last()?.before.bindings.get(at)
    }

    /// Whether the body may write through the top-level local `at`.
    fn is_written(&self, at: usize) -> bool {
        let later = self
            .lines
            .iter()
            .filter(|line| line.before.bindings.len() > at);
        let writes = |one: &Use| {
            one.is_certain_write() && !one.place.rest.is_empty()
                || one.is_certain_write() && !one.place.path.fields.is_empty()
                || one.want == Want::Write && self.binding(at).is_some_and(|b| !b.is_mut)
        };
        later
            .flat_map(|line| &line.found.uses)
            .any(|one| one.place.path.root == at && writes(one))
    }

    /// Adds what a use in a step depends on, unless the backbone cannot have that.
    fn need(
        &self,
        line: &Line<'_>,
        one: &Use,
        strand: &mut Strand,
        whole_lines: &mut Vec<usize>,
        lengths: &mut Vec<usize>,
    ) -> Option<()> {
        let root = one.place.path.root;
        let Some(binding) = line.before.bindings.get(root) else {
            return Some(());
        };
        if root >= line.before.boundary {
            (!binding.is_mut
                && binding.origin.holds != Holds::MutRef
                && !self.is_written(root)
                && !one.is_certain_write())
            .then_some(())?;
            strand.uses_item |= root < self.first_local;
            let declared = self
                .lines
                .iter()
                .position(|line| line.declares.contains(&root));
            whole_lines.extend(declared.filter(|n| !whole_lines.contains(n)));
            return Some(());
        }
        let at = self.variable_of(&one.place.path)?;
        let variable = &self.variables[at];
        if self.candidates.contains(&at) {
            strand
                .needs
                .extend((!strand.needs.contains(&at)).then_some(at));
        } else if variable.role != Role::Shared {
            (one.is_length && variable.path == one.place.path && variable.is_view())
                .then(|| lengths.push(at))?;
        }
        Some(())
    }
}

/// A statement that declares variables, as a step. A pattern that fails ends the backbone.
fn binding_step(statement: Stmt) -> Option<Stmt> {
    let (pattern, value, may_fail): (Pat, Expr, _) = match statement {
        Stmt::Local(local) => local
            .init
            .map(|init| (local.pat, *init.expr, init.diverge.is_some()))?,
        Stmt::Expr(Expr::Let(test), _) => (*test.pat, *test.expr, true),
        _ => return None,
    };
    let mut step: Stmt = parse_quote!(let #pattern = #value;);
    if let (
        Stmt::Local(syn::Local {
            init: Some(init), ..
        }),
        true,
    ) = (&mut step, may_fail)
    {
        init.diverge = Some((
            Default::default(),
            Box::new(verbatim(quote!({ return ::core::option::Option::None }))),
        ));
    }
    Some(step)
}

/// The walk that turns steps into the keeper's code.
pub fn stepping<'a>(task: &Lower<'a>) -> Lower<'a> {
    let mut walk = task.clone();
    (walk.stage, walk.expands, walk.memos) = (Stage::Backbone, false, None);
    walk
}
