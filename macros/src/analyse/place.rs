//! Places: a variable, and the fields, indices and dereferences that lead on from it.

use super::binding::Binding;
use crate::tokens::{bare, hygiene, is_generated};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, Ident, Member, UnOp};

/// A variable, or a field of one that is reached through fields alone.
#[derive(Clone, PartialEq, Eq)]
pub struct Path {
    /// The variable's place among the bindings.
    pub root: usize,
    pub fields: Vec<Member>,
}

impl Path {
    pub fn contains(&self, other: &Self) -> bool {
        self.root == other.root && other.fields.starts_with(&self.fields)
    }

    pub fn tokens(&self, root: &Ident) -> TokenStream {
        let fields = &self.fields;
        quote!(#root #(.#fields)*)
    }
}

#[derive(Clone, PartialEq, Eq)]
pub enum Step {
    Field(Member),
    Index,
    Deref,
}

#[derive(Clone)]
pub struct Place {
    /// The root as it is written here.
    pub name: Ident,
    pub path: Path,
    /// What follows the path. It does not start with a field.
    pub rest: Vec<Step>,
}

/// The expression that a place expression leads on from, and the step.
pub fn base(expr: &Expr) -> Option<(&Expr, Step)> {
    match bare(expr) {
        Expr::Field(field) => Some((&field.base, Step::Field(field.member.clone()))),
        Expr::Index(index) => Some((&index.expr, Step::Index)),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
            Some((&unary.expr, Step::Deref))
        }
        _ => None,
    }
}

/// The expression at the start of a place expression.
pub fn root(expr: &Expr) -> &Expr {
    base(expr).map_or(bare(expr), |(inner, _)| root(inner))
}

pub fn resolve(bindings: &[Binding], name: &Ident) -> Option<usize> {
    let latest = |test: &dyn Fn(&Ident) -> bool| {
        bindings
            .iter()
            .rposition(|b| b.name.as_ref().is_some_and(|own| own == name && test(own)))
    };
    latest(&|own| hygiene(own.span()) == hygiene(name.span()))
        .or_else(|| latest(&|_| !is_generated(name)))
}

impl Place {
    pub fn of(expr: &Expr, bindings: &[Binding]) -> Option<Self> {
        let Some((inner, step)) = base(expr) else {
            let Expr::Path(path) = bare(expr) else {
                return None;
            };
            let name = path
                .path
                .get_ident()
                .filter(|_| path.qself.is_none())?
                .clone();
            let root = resolve(bindings, &name).filter(|&root| !bindings[root].origin.is_item)?;
            let path = Path {
                root,
                fields: Vec::new(),
            };
            return Some(Self {
                name,
                path,
                rest: Vec::new(),
            });
        };
        let mut place = Self::of(inner, bindings)?;
        match step {
            Step::Field(field) if place.rest.is_empty() => place.path.fields.push(field),
            step => place.rest.push(step),
        }
        Some(place)
    }

    /// The steps that lead on from `variable`, which contains the place.
    pub fn steps_from(&self, variable: &Path) -> Vec<Step> {
        let fields = self.path.fields[variable.fields.len()..]
            .iter()
            .cloned()
            .map(Step::Field);
        fields.chain(self.rest.iter().cloned()).collect()
    }
}
