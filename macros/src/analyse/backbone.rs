//! Finds the backbone of a loop: the variables that can be stepped without running the rest.
//!
//! A variable qualifies if every iteration that ends normally changes it by the same *steps*, and
//! these are cheap and need only the item, shared variables, lengths, and other such variables.

use super::binding::Holds;
use super::place::{Path, Step};
use super::roles::{Role, Use, Variable, Want};
use super::witness;
use crate::lower::{Findings, Lower, Stage};
use crate::tokens::{bare, mentions, verbatim};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Pat, Stmt, parse_quote};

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
pub(super) struct Line<'a> {
    pub(super) before: Lower<'a>,
    pub(super) found: Findings,
    /// The bindings that it declares.
    declares: std::ops::Range<usize>,
}

pub(super) struct Slicer<'a, 'f> {
    lines: Vec<Line<'f>>,
    variables: &'a [Variable],
    pub(super) candidates: Vec<usize>,
    /// The lines from here on are repeated before every `continue`.
    closing: usize,
    /// The first binding that the body declares. Those of the item come just before.
    first_local: usize,
}

/// `body` starts with the loop's condition, if any, as a statement. `start` is a walk that has
/// bound the item. Steps whose types might be inferred otherwise when alone are tied in `body`.
pub fn find(start: &Lower<'_>, body: &mut [Stmt], variables: &[Variable]) -> Backbone {
    let mut walk = start.clone();
    let mut lines = Vec::new();
    let mut stripped = body.to_vec();
    let closing = strip_closing_steps(&mut stripped);
    for statement in &mut stripped {
        walk.found = Findings::default();
        let before = walk.clone();
        walk.statement(statement, true);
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
        closing,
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
            backbone.witnesses.push(witness::tie(start.facts, step));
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

/// If every `continue` comes straight after a copy of the body's last statements, removes those
/// copies. Returns the place of the first such statement.
fn strip_closing_steps(body: &mut [Stmt]) -> usize {
    struct Stripper<'a> {
        closing: &'a [Stmt],
        found: bool,
        /// A `continue` lacks the copy, or a name in it may mean something else.
        differs: bool,
    }
    impl VisitMut for Stripper<'_> {
        fn visit_block_mut(&mut self, block: &mut Block) {
            let Some((Stmt::Expr(Expr::Continue(_), _), before)) = block.stmts.split_last() else {
                return visit_mut::visit_block_mut(self, block);
            };
            let start = before.len().saturating_sub(self.closing.len());
            let is_same = |pair: (&Stmt, &Stmt)| matches!(pair, (Stmt::Expr(a, _), Stmt::Expr(b, _)) if a == b);
            self.differs |= before.len() < self.closing.len()
                || !before[start..].iter().zip(self.closing).all(is_same);
            block.stmts.drain(start..before.len());
            block.stmts[..start]
                .iter_mut()
                .for_each(|statement| self.visit_stmt_mut(statement));
            self.found = true;
        }

        fn visit_expr_continue_mut(&mut self, _: &mut syn::ExprContinue) {
            self.differs = true;
        }

        fn visit_pat_ident_mut(&mut self, pattern: &mut syn::PatIdent) {
            self.differs |= self
                .closing
                .iter()
                .any(|step| mentions(step, &pattern.ident));
        }

        // The `continue` of an inner loop is not the end of the iteration.
        fn visit_expr_mut(&mut self, expr: &mut Expr) {
            let is_loop = matches!(expr, Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_));
            self.differs |= is_loop && continues(expr);
            visit_mut::visit_expr_mut(self, expr);
        }
    }
    let first = body.iter().position(continues).unwrap_or(body.len());
    for start in first + 1..body.len() {
        let (mut before, closing) = (body[first..start].to_vec(), &body[start..]);
        let mut stripper = Stripper {
            closing,
            found: false,
            differs: closing.iter().any(continues),
        };
        before
            .iter_mut()
            .for_each(|statement| stripper.visit_stmt_mut(statement));
        if stripper.found && !stripper.differs {
            body[first..start].clone_from_slice(&before);
            return start;
        }
    }
    body.len()
}

fn continues(code: &impl quote::ToTokens) -> bool {
    crate::tokens::any_word(code, &|word| word == "continue")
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

impl Slicer<'_, '_> {
    pub(super) fn variable_of(&self, path: &Path) -> Option<usize> {
        self.variables
            .iter()
            .position(|variable| variable.path.contains(path))
    }

    pub(super) fn changes(&self, line: &Line<'_>, uses: &[Use], set: &[usize]) -> bool {
        uses.iter().any(|one| {
            self.variable_of(&one.place.path)
                .is_some_and(|v| set.contains(&v))
                && one.may_write(&line.before.bindings[one.place.path.root])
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
                if self.is_drawn_whole(line, &statement, &strand.needs) && !whole_lines.contains(&n)
                {
                    whole_lines.push(n);
                }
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
                        && (!may_be_skipped || n >= self.closing)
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
