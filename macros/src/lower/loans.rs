//! How long borrows last: inside an iteration, and beyond it.

use super::Lower;
use crate::analyse::binding::is_owned;
use crate::analyse::names;
use crate::analyse::place::{self, Path, Step};
use crate::analyse::roles::{Loan, Want};
use crate::tokens::{bare, mentions};
use syn::{Expr, Stmt};

/// The expression that a chain of method calls and place steps starts with.
fn chain_start(expr: &Expr) -> &Expr {
    match place::root(expr) {
        Expr::MethodCall(call) => chain_start(&call.receiver),
        other => other,
    }
}

impl Lower<'_> {
    /// The places that the value of `expr` certainly borrows.
    pub(super) fn points_into(&self, expr: &Expr) -> Vec<Path> {
        let parts: Vec<&Expr> = match bare(expr) {
            Expr::Reference(reference) => return self.lender(&reference.expr),
            Expr::MethodCall(call) if names::gives_reference(&call.method.to_string()) => {
                return self.lender(&call.receiver);
            }
            Expr::MethodCall(call) if call.method == "unwrap" => vec![&call.receiver],
            Expr::Call(call) if matches!(&*call.func, Expr::Path(path) if path.path.is_ident("Some")) => {
                call.args.iter().collect()
            }
            Expr::Tuple(tuple) => tuple.elems.iter().collect(),
            Expr::Struct(literal) => literal.fields.iter().map(|field| &field.expr).collect(),
            Expr::Path(_) => {
                let local = self
                    .place_of(expr)
                    .filter(|place| place.path.root >= self.boundary);
                return local.map_or(Vec::new(), |place| {
                    self.bindings[place.path.root].origin.points_into.clone()
                });
            }
            _ => Vec::new(),
        };
        parts
            .into_iter()
            .flat_map(|part| self.points_into(part))
            .collect()
    }

    fn lender(&self, place: &Expr) -> Vec<Path> {
        match self.place_of(place) {
            Some(place) if place.path.root >= self.boundary => {
                self.bindings[place.path.root].origin.points_into.clone()
            }
            place => place.into_iter().map(|place| place.path).collect(),
        }
    }

    /// Notes what is borrowed by the values that `expr` stores in a variable outside the task.
    pub(super) fn note_loans(&mut self, expr: &Expr) {
        let (target, values): (&Expr, Vec<&Expr>) = match expr {
            Expr::Assign(assign) => (&assign.left, vec![&assign.right]),
            Expr::MethodCall(call) if names::keeps_argument(&call.method.to_string()) => {
                (&call.receiver, call.args.iter().collect())
            }
            _ => return,
        };
        if self
            .place_of(chain_start(target))
            .is_none_or(|place| place.path.root >= self.boundary)
        {
            return;
        }
        for value in values.into_iter().filter(|value| !is_owned(value)) {
            let certain = self.points_into(value).into_iter();
            self.found.loans.extend(certain.map(|path| Loan {
                path,
                is_certain: true,
            }));
            let mut roots = if self.facts.stores_references {
                self.origin(value).borrows
            } else {
                Vec::new()
            };
            while let Some(root) = roots.pop() {
                if root < self.boundary {
                    let path = Path {
                        root,
                        fields: Vec::new(),
                    };
                    self.found.loans.push(Loan {
                        path,
                        is_certain: false,
                    });
                } else {
                    roots.extend(&self.bindings[root].origin.borrows);
                }
            }
        }
    }

    /// Ends the borrows that a block has made since use number `first`, unless one may be in a
    /// variable that it still needs. Its own variables start at binding number `declared`.
    pub(super) fn release(&mut self, first: usize, declared: usize, later: &[Stmt]) {
        let (end, uses) = (self.found.uses.len(), &mut self.found.uses[first..]);
        if !uses
            .iter()
            .any(|one| one.is_held && one.during.end == usize::MAX)
        {
            return;
        }
        let is_stored = uses.iter().any(|one| {
            let root = one.place.path.root;
            matches!(one.want, Want::Assign | Want::Write | Want::Maybe)
                && root >= self.boundary
                && self
                    .bindings
                    .get(root)
                    .is_some_and(|local| local.is_mut || local.origin.is_uninitialised)
                && !self.facts.is_numeric(&one.place.name)
        });
        let mut borrowers = self.bindings[declared..]
            .iter()
            .filter(|local| !local.origin.borrows.is_empty());
        let is_needed = borrowers.any(|local| {
            later
                .iter()
                .any(|statement| local.name.iter().any(|name| mentions(statement, name)))
        });
        for one in uses.iter_mut().filter(|one| one.during.end == usize::MAX) {
            if is_stored {
                (one.during.start, one.is_copyable) = (0, false);
            } else if !is_needed {
                one.during.end = end;
            }
        }
    }

    /// Runs `walk`, in which `place` could be a temporary copy if it is a field of an element.
    pub(super) fn copyable<R>(
        &mut self,
        place: Option<Expr>,
        walk: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let is_field = |place: &Expr| {
            matches!(
                self.place_of(place).as_ref().map(|place| &place.rest[..]),
                Some([Step::Index, .., Step::Field(_)])
            )
        };
        let place = place.filter(is_field);
        let outside = std::mem::replace(&mut self.at.copyable, place);
        let result = walk(self);
        self.at.copyable = outside;
        result
    }
}
