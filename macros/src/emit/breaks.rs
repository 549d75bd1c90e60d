//! The `break`s in the plain copy of a `for` loop.

use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Lifetime};

/// Sends the `break`s of a `for` loop's plain copy past the loop that takes turns.
pub(super) struct Breaks<'a> {
    pub(super) label: Option<Lifetime>,
    pub(super) end: &'a Lifetime,
    pub(super) depth: usize,
}

impl VisitMut for Breaks<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Break(jump)
                if jump
                    .label
                    .as_ref()
                    .map_or(self.depth == 0, |name| Some(name) == self.label.as_ref()) =>
            {
                jump.label = Some(self.end.clone());
            }
            Expr::ForLoop(syn::ExprForLoop { label, .. })
            | Expr::While(syn::ExprWhile { label, .. })
            | Expr::Loop(syn::ExprLoop { label, .. }) => {
                let is_shadowed = label
                    .as_ref()
                    .is_some_and(|label| Some(&label.name) == self.label.as_ref());
                if !is_shadowed {
                    self.depth += 1;
                    visit_mut::visit_expr_mut(self, expr);
                    self.depth -= 1;
                }
            }
            Expr::Closure(_) | Expr::Async(_) => {}
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
