//! Loops that take one item off a queue, and otherwise only add to it.

use super::episode::{self, Episode, beside, scope, turn};
use super::loops::{Loop, tracked_body};
use crate::analyse::place::Place;
use crate::analyse::roles::Role;
use crate::lower::Stage;
use crate::tokens::{any_word, bare, hidden, iteration, runtime};
use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, ExprMethodCall, Stmt, parse_quote};

/// The `pop` that `expr` starts with, whatever happens.
fn leading_pop(expr: &Expr) -> Option<&ExprMethodCall> {
    match bare(expr) {
        Expr::MethodCall(call)
            if call.args.is_empty()
                && ["pop", "pop_back", "pop_front"]
                    .iter()
                    .any(|name| call.method == name) =>
        {
            Some(call)
        }
        Expr::MethodCall(call) => leading_pop(&call.receiver),
        Expr::Let(test) => leading_pop(&test.expr),
        Expr::Match(choice) => leading_pop(&choice.expr),
        Expr::If(branch) => leading_pop(&branch.cond),
        Expr::Try(attempt) => leading_pop(&attempt.expr),
        Expr::Field(field) => leading_pop(&field.base),
        Expr::Binary(binary) if matches!(binary.op, BinOp::And(_)) => leading_pop(&binary.left),
        _ => None,
    }
}

/// Answers what an iteration asks of the queue, up to its `pop`, from the item that it was given.
struct Answers<'a> {
    pop: &'a ExprMethodCall,
    count: usize,
    has_popped: bool,
}

impl Answers<'_> {
    fn method(&self, expr: &Expr) -> Option<String> {
        match expr {
            Expr::MethodCall(call)
                if call.receiver == self.pop.receiver && call.args.is_empty() =>
            {
                Some(call.method.to_string())
            }
            _ => None,
        }
    }

    fn answer(&mut self, expr: &Expr) -> Option<Expr> {
        let (item, pop) = (hidden("item", 0), self.pop.method.to_string());
        if let Expr::Binary(test) = expr
            && self.method(&test.left)? == "len"
            && *test.right == parse_quote!(0)
        {
            return match test.op {
                BinOp::Gt(_) | BinOp::Ne(_) => Some(parse_quote!(true)),
                BinOp::Eq(_) => Some(parse_quote!(false)),
                _ => None,
            };
        }
        match (&*self.method(expr)?, &*pop) {
            ("is_empty", _) => Some(parse_quote!(false)),
            ("peek" | "last", "pop") | ("front", "pop_front") | ("back", "pop_back") => {
                Some(parse_quote!(::core::option::Option::Some(&#item)))
            }
            (method, _) => {
                self.has_popped = method == pop;
                self.has_popped
                    .then(|| parse_quote!(::core::option::Option::Some(#item)))
            }
        }
    }
}

impl VisitMut for Answers<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.has_popped {
            return;
        }
        match self.answer(expr) {
            Some(answer) => (*expr, self.count) = (answer, self.count + 1),
            None => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

impl Loop {
    /// The episode of a `while` or `loop`, if it is such a loop.
    pub(super) fn worklist(&self, episode: &mut Episode<'_, '_>) -> Option<TokenStream> {
        let mut statements = self.statements(episode.around);
        let (line, head) =
            statements
                .iter()
                .enumerate()
                .find_map(|(n, statement)| match statement {
                    Stmt::Expr(expr, _) => Some((n, leading_pop(expr)?.clone())),
                    Stmt::Local(local) => {
                        Some((n, leading_pop(&local.init.as_ref()?.expr)?.clone()))
                    }
                    _ => None,
                })?;
        let path = Place::of(&head.receiver, &episode.around.bindings)
            .filter(|place| place.rest.is_empty())?
            .path;
        let at = (episode.variables.iter())
            .position(|v| v.path == path && v.role == Role::Object && v.outer.is_none())?;
        let mut answers = Answers {
            pop: &head,
            count: 0,
            has_popped: false,
        };
        for statement in &mut statements[..line] {
            answers.visit_stmt_mut(statement);
            (!answers.has_popped && !any_word(statement, &|word| word == "continue"))
                .then_some(())?;
        }
        answers.visit_stmt_mut(&mut statements[line]);
        let uses = episode
            .found
            .uses
            .iter()
            .filter(|one| path.contains(&one.place.path));
        let pushes = uses
            .map(|one| one.place.path == path && one.update.is_some_and(|update| update.is_push));
        let pushes: Vec<bool> = pushes.collect();
        let (answered, rest) = pushes.split_at_checked(answers.count)?;
        (!answered.contains(&true) && !rest.contains(&false)).then_some(())?;
        episode.variables[at].role = Role::Outbox;

        let (runtime, turn, scope, iteration, item) =
            (runtime(), turn(), scope(), iteration(), hidden("item", 0));
        let end = if head.method == "pop_front" {
            quote!(Front)
        } else {
            quote!(Back)
        };
        let mut task = episode.task(Stage::Loop(self.name()));
        let body = tracked_body(&mut task, self.iteration(statements), &quote!(true));
        let (gather, open) = (episode.gather(|_| false), episode.open(|_| false));
        let (queue, method) = (&episode.variables[at], &head.method);
        let (outbox, target, borrowed) = (
            &queue.ident,
            beside(queue, "target"),
            episode.borrowed(queue),
        );
        let each = episode::each();
        Some(quote! {
            #gather
            let #target = #borrowed;
            (&&#runtime::probe_mut(&#target)).__queue().run(
                (#turn, #scope),
                (#target.0, #runtime::End::#end),
                |#outbox| #outbox.#method(),
                #each(|#iteration, #item, #outbox| { #open #body }),
            )
        })
    }
}
