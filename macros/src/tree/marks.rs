//! The inner `#[speculative]` marks that pick a function's sites.

use crate::index::Arguments;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Error, Expr, Item, Meta};

/// The attributes of an expression that can be a site.
pub fn site_attributes(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
    match expr {
        Expr::ForLoop(site) => Some(&mut site.attrs),
        Expr::While(site) => Some(&mut site.attrs),
        Expr::Loop(site) => Some(&mut site.attrs),
        Expr::Block(site) => Some(&mut site.attrs),
        Expr::If(site) => Some(&mut site.attrs),
        _ => None,
    }
}

/// Removes the expression's mark, and says whether it had one.
pub fn take(expr: &mut Expr) -> bool {
    site_attributes(expr)
        .is_some_and(|attributes| attributes.extract_if(.., |a| Arguments::is_mark(a)).count() > 0)
}

/// The marks of a function body, which are removed along the way.
#[derive(Default)]
pub struct Survey {
    pub marks: usize,
    pub errors: Vec<Error>,
}

impl Survey {
    pub fn strip(body: &mut Block) -> Self {
        let mut survey = Self::default();
        survey.visit_block_mut(body);
        survey
    }
}

impl VisitMut for Survey {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        for mark in site_attributes(expr)
            .into_iter()
            .flatten()
            .filter(|a| Arguments::is_mark(a))
        {
            if !matches!(mark.meta, Meta::Path(_)) {
                self.errors.push(Error::new_spanned(
                    mark,
                    "an inner `#[speculative]` takes no arguments",
                ));
            }
        }
        self.marks += usize::from(take(expr));
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_attributes_mut(&mut self, attributes: &mut Vec<Attribute>) {
        for mark in attributes.extract_if(.., |a| Arguments::is_mark(a)) {
            let message =
                "an inner `#[speculative]` belongs on a `for`, `while`, `loop`, block or `if`";
            self.errors.push(Error::new_spanned(mark, message));
        }
    }

    // A nested function answers to its own attribute.
    fn visit_item_mut(&mut self, _: &mut Item) {}
}
