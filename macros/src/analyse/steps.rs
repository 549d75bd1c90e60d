//! Picks out of a statement the parts that step the backbone.

use super::backbone::{Line, Slicer};
use super::roles::{Use, Want};
use super::{names, witness};
use crate::tokens::{any_word, bare};
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Pat, Stmt, parse_quote};

impl Slicer<'_, '_> {
    /// Whether the statement is a `let` that fills a list by a closure which changes a variable in
    /// `set`. The closure is no step by itself, but the whole statement is.
    pub(super) fn is_drawn_whole(&self, line: &Line<'_>, statement: &Stmt, set: &[usize]) -> bool {
        let Stmt::Local(syn::Local {
            pat,
            init: Some(init),
            ..
        }) = statement
        else {
            return false;
        };
        let is_typed = matches!(pat, Pat::Type(typed) if !any_word(&typed.ty, &|word| word == "_"));
        let is_list = match &*init.expr {
            Expr::MethodCall(call) => {
                call.method == "collect" && (is_typed || call.turbofish.is_some())
            }
            Expr::Call(call) => is_typed && any_word(&call.func, &|word| word == "from_fn"),
            _ => false,
        };
        is_list && self.changes(line, &line.found.uses, set)
    }

    /// The parts of a statement that change a variable in `set`, in order of evaluation.
    pub(super) fn steps<'e>(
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
            _ if witness::is_witness(expr) => false,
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
                !(is_operand(&binary.left)
                    || changes(&binary.left, Want::Read) && changes(&binary.right, Want::Value))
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
    pub(super) fn is_cheap(&self, line: &Line<'_>, expr: &Expr) -> bool {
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
}
