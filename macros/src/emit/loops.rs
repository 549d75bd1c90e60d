//! Loops: `for`, `while` and `loop`.

use super::breaks::Breaks;
use super::episode::{self, Episode, beside, scope, turn};
use super::isolation::Isolation;
use super::items::{carrier, mutable_item};
use super::strands;
use crate::analyse::backbone;
use crate::analyse::binding::{Effects, Origin};
use crate::analyse::place::{self, Path};
use crate::analyse::roles::{Role, Want};
use crate::by_example::Expander;
use crate::lower::{Lower, Stage};
use crate::tokens::{allow_lints, any_word, block, hidden, iteration, pairs, runtime};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Block, Expr, Ident, Label, Lifetime, Pat, Stmt, parse_quote};

enum Head {
    For(Box<Pat>, Box<Expr>),
    While(Box<Expr>),
    Loop,
}

pub(super) struct Loop {
    attributes: Vec<Attribute>,
    label: Option<Label>,
    span: Span,
    head: Head,
    body: Block,
}

pub(super) fn any_loop(lower: &mut Lower<'_>, expr: &mut Expr) {
    let (attributes, label, span, head, body) = match expr.clone() {
        Expr::ForLoop(l) => (
            l.attrs,
            l.label,
            l.for_token.span,
            Head::For(l.pat, l.expr),
            l.body,
        ),
        Expr::While(l) => (
            l.attrs,
            l.label,
            l.while_token.span,
            Head::While(l.cond),
            l.body,
        ),
        Expr::Loop(l) => (l.attrs, l.label, l.loop_token.span, Head::Loop, l.body),
        _ => return,
    };
    let site = Loop {
        attributes,
        label,
        span,
        head,
        body,
    };
    *expr = lower.scoped(|lower| site.emit(lower));
}

impl Loop {
    pub(super) fn name(&self) -> Option<Lifetime> {
        self.label.as_ref().map(|label| label.name.clone())
    }

    fn emit(&self, lower: &mut Lower<'_>) -> Expr {
        let (pace, runtime) = (lower.facts.fresh("pace"), runtime());
        let mut items = None;
        if let Head::For(_, source) = &self.head {
            let (has_effects, mut source) = (
                lower.effects_of_closures(source) != Effects::None,
                (**source).clone(),
            );
            let origin = lower.iterator(&mut source);
            lower.bind_temporary(&origin);
            items = Some((source, origin, has_effects));
        }
        let (take_turn, recurses, isolation) = self.turn(
            lower,
            &pace,
            items.as_ref().map(|items| (&items.1, items.2)),
        );
        let (declared, mut body) = (
            super::declare(lower, self.span, recurses),
            self.body.clone(),
        );
        let mut condition = match &self.head {
            Head::While(condition) => Some((**condition).clone()),
            _ => None,
        };
        let isolation = isolation.as_ref();
        lower.renamed = isolation.map_or_else(Vec::new, |isolation| isolation.places.clone());
        lower.in_site(|lower| {
            lower.inside(self.name(), true, |lower| {
                if let (Head::For(pattern, _), Some((_, origin, _))) = (&self.head, &items) {
                    lower.bind(pattern, origin);
                }
                condition
                    .iter_mut()
                    .for_each(|condition| lower.expr(condition, Want::Read, false));
                lower.block(&mut body, true);
            });
        });
        lower.renamed.clear();
        let (attributes, label) = (&self.attributes, &self.label);
        let site = if let (Head::For(pattern, _), Some((source, ..))) = (&self.head, &items) {
            let (site, pass) = (hidden("site", 0), hidden("pass", 0));
            let enter = super::enter(lower, &quote!(#site));
            // A short visit runs the loop with nothing added. That takes one more copy of the body,
            // which must not declare anything that is unique to its place.
            let is_unique = |word: &str| word == "static" || word == "thread_local";
            let may_return_closure =
                lower.facts.returns_opaque && any_word(&body, &|word| word == "return");
            let short = (!lower.is_tracked()
                && !any_word(&body, &is_unique)
                && !may_return_closure)
                .then(|| {
                    let allow = allow_lints();
                    let run = Isolation::run(
                        isolation,
                        &pass,
                        &quote!(),
                        &quote!(#label for #pattern in #pace { #pass.step(); #body }),
                    );
                    quote!(#allow ::core::option::Option::Some(mut #pass) => #run,)
                });
            let take = match short {
                Some(_) => quote!(#runtime::Pass::take(#site, &#pace)),
                None => quote!(()),
            };
            let end = Lifetime::new(&format!("'{pace}"), Span::mixed_site());
            Breaks {
                label: self.name(),
                end: &end,
                depth: 0,
            }
            .visit_block_mut(&mut body);
            let stretch = Isolation::run(
                isolation,
                &pace,
                &quote!(#[inline(never)]),
                &quote!(#[allow(unused_labels)] #label for #pattern in &mut #pace #body),
            );
            let paced = quote!({
                let mut #pace = #runtime::Feed::new(#pace, #enter);
                #end: loop {
                    #stretch;
                    if !#pace.is_paused() { break #end; }
                    #take_turn
                }
            });
            let paced = Isolation::set_aside(isolation, paced);
            // The `match` keeps the iterator's temporaries alive, as `for` does.
            quote! {
                match (::core::iter::IntoIterator::into_iter(#source), #declared) {
                    (#pace, #site) => match #take {
                        #short
                        _ => #paced,
                    }
                }
            }
        } else {
            let enter = super::enter(lower, &declared);
            let statements = &body.stmts;
            let otherwise = if isolation.is_some() {
                quote!(false)
            } else {
                quote!()
            };
            let iterate = match condition {
                Some(condition) => {
                    quote!(if #condition { #pace.step(); #(#statements)* } else { break #otherwise; })
                }
                None => quote!(#pace.step(); #(#statements)*),
            };
            if isolation.is_some() {
                let stretch = quote!(#label loop { if !#pace.is_plain() { break true; } #iterate });
                let is_paused =
                    Isolation::run(isolation, &pace, &quote!(#[inline(never)]), &stretch);
                quote!(let mut #pace = #enter; while #is_paused { #take_turn })
            } else {
                quote!(let mut #pace = #enter; #label loop { if #pace.is_plain() { #iterate } else { #take_turn } })
            }
        };
        block(attributes.clone(), site)
    }

    /// The body as statements, after the condition if there is one.
    fn as_written(&self) -> Vec<Stmt> {
        let condition = match &self.head {
            Head::While(condition) => {
                Some(Stmt::Expr((**condition).clone(), Some(Default::default())))
            }
            _ => None,
        };
        condition
            .into_iter()
            .chain(self.body.stmts.iter().cloned())
            .collect()
    }

    /// Those statements, with the user's own macros expanded.
    pub(super) fn statements(&self, lower: &Lower<'_>) -> Vec<Stmt> {
        let mut statements = self.as_written();
        (statements.iter_mut())
            .for_each(|statement| Expander::new(lower.facts).visit_stmt_mut(statement));
        statements
    }

    /// One iteration as an expression, from what `statements` gave.
    pub(super) fn iteration(&self, mut statements: Vec<Stmt>) -> Expr {
        let condition = matches!(self.head, Head::While(_)).then(|| statements.remove(0));
        let block = Block {
            stmts: statements,
            ..self.body.clone()
        };
        let mut whole: syn::ExprIf = parse_quote!(if true {
        } else {
            break;
        });
        match condition {
            Some(Stmt::Expr(condition, _)) => {
                (*whole.cond, whole.then_branch) = (condition, block);
                whole.into()
            }
            _ => Expr::Block(syn::ExprBlock {
                attrs: Vec::new(),
                label: None,
                block,
            }),
        }
    }

    fn bind_item(&self, task: &mut Lower<'_>, items: Option<&Origin>) {
        if let (Head::For(pattern, source), Some(origin)) = (&self.head, items) {
            task.bind(
                pattern,
                &Origin {
                    is_pure: true,
                    ..Origin::new(origin.holds)
                },
            );
            let iterator = Path {
                root: task.boundary - 1,
                fields: Vec::new(),
            };
            let item =
                mutable_item(pattern, source).and_then(|name| place::resolve(&task.bindings, name));
            if let Some(item) = item {
                task.bindings[item].origin.points_into = vec![iterator];
            }
        }
    }

    /// The statements that take a turn, whether the body recurses, and how to isolate the plain copy.
    fn turn(
        &self,
        lower: &Lower<'_>,
        pace: &Ident,
        items: Option<(&Origin, bool)>,
    ) -> (TokenStream, bool, Option<Isolation>) {
        let origin = items.map(|items| items.0);
        let mut scan = lower.task(Stage::Loop(self.name()));
        self.bind_item(&mut scan, origin);
        let start = scan.clone();
        scan.expr(
            &mut self.iteration(self.statements(lower)),
            Want::Value,
            true,
        );
        if items.is_some_and(|items| items.1) {
            scan.found.refusal = Some("an iterator with effects".into());
        }
        let take = |episode: &TokenStream| {
            let closure = episode::closure(episode);
            quote!(#pace = #pace.turn(#closure);)
        };
        match Episode::new(lower, scan.found) {
            Ok(mut episode) => {
                // A condition that fails counts as an exit, but stays within the loop.
                let mut body = start.clone();
                let statements = self.statements(lower).into_iter();
                statements.for_each(|mut statement| body.statement(&mut statement, true));
                let can_isolate = !body.found.exits && !matches!(self.head, Head::Loop);
                let isolation = can_isolate
                    .then(|| Isolation::new(&episode, &self.as_written()))
                    .flatten();
                let code = origin
                    .is_none()
                    .then(|| self.worklist(&mut episode))
                    .flatten()
                    .unwrap_or_else(|| self.iterate(&episode, &start, origin));
                (
                    episode.with_failures(&take(&code)),
                    episode.found.recurses,
                    isolation,
                )
            }
            Err(why) => {
                let turn = turn();
                (take(&quote!(#turn.refuse(#why))), false, None)
            }
        }
    }

    /// The episode of any other loop.
    fn iterate(
        &self,
        episode: &Episode<'_, '_>,
        start: &Lower<'_>,
        items: Option<&Origin>,
    ) -> TokenStream {
        let (runtime, turn, iteration) = (runtime(), turn(), iteration());
        let (input, output, state) = (hidden("input", 0), hidden("output", 0), hidden("state", 0));
        let mut statements = self.statements(start);
        let backbone = backbone::find(start, &mut statements, &episode.variables);
        let strands: Vec<_> = backbone
            .strands
            .iter()
            .map(|strand| &episode.variables[strand.variable])
            .collect();
        let is_stepped = |n| backbone.strands.iter().any(|strand| strand.variable == n);

        let mut task = episode.task(Stage::Loop(self.name()));
        for variable in strands
            .iter()
            .filter(|variable| variable.path.fields.is_empty())
        {
            task.bindings[variable.path.root].origin.is_pure = true;
        }
        self.bind_item(&mut task, items);
        let pattern = match &self.head {
            Head::For(pattern, _) => (**pattern).clone(),
            _ => parse_quote!(_),
        };
        let step = strands::step(episode, &backbone, &task, &pattern);
        let ahead: Vec<_> = strands
            .iter()
            .map(|variable| beside(variable, "ahead"))
            .collect();
        let body = tracked_body(
            &mut task,
            self.iteration(statements),
            &quote!(true #(&& #ahead)*),
        );
        let open = episode.open(is_stepped);
        let open_strands = strands.iter().map(|variable| {
            let (ident, kind, handle) = (
                &variable.ident,
                beside(variable, "kind"),
                beside(variable, "handle"),
            );
            quote!(let #ident = &mut #kind.open(#iteration, &#handle, #ident);)
        });
        let states = pairs(strands.iter().map(|variable| &variable.ident));
        let carried = pairs(strands.iter().map(|variable| beside(variable, "target")));

        let shared = episode
            .variables
            .iter()
            .filter(|v| v.role == Role::Shared)
            .map(|v| &v.ident);
        let found = &episode.found;
        let is_insulated = !found.is_irrevocable
            && !episode.variables.iter().any(|v| {
                matches!(
                    v.role,
                    Role::Sink {
                        through_shared: true,
                        ..
                    }
                )
            });
        let runs_out = !found.exits && !found.prints;
        let (gather, carrier, scope) = (
            strands::gather(episode, &backbone),
            carrier(&pattern, &quote!(#turn.item())),
            scope(),
        );
        let each = episode::each();
        quote! {
            #gather
            let #state = (#runtime::Trust {
                is_value: (&&#turn.iterator()).__is_value(),
                is_insulated: #is_insulated #(&& #shared.is_shared())*,
                runs_out: #runs_out,
            }, #carrier);
            #turn.iterate(#scope, #state.0, (#state.1, #carried), #step, #each(|#iteration, #input, #output| {
                #open
                let #states = #output.1.insert(::core::clone::Clone::clone(&#input.state));
                #(#open_strands)*
                let #pattern = #runtime::Open::open(&#input.item, &mut #output.0);
                #body
            }))
        }
    }
}

/// The tracked copy of an iteration. Pure calls keep their results if `memoises` holds.
pub(super) fn tracked_body(
    task: &mut Lower<'_>,
    mut body: Expr,
    memoises: &TokenStream,
) -> TokenStream {
    task.memos = Some(Vec::new());
    task.expr(&mut body, Want::Value, true);
    let (runtime, armed, memos) = (
        runtime(),
        hidden("armed", 0),
        task.memos.take().unwrap_or_default(),
    );
    if memos.is_empty() {
        return quote!(#body;);
    }
    // The types of the results are asked about after the body, which settles them.
    quote! {
        #(let mut #memos = #runtime::Memoised::never();)*
        let mut #armed = false;
        loop {
            if #armed { #body; return; }
            if #memoises { #(#memos = (&&#runtime::probe(&#memos)).__memo();)* }
            #armed = true;
        }
    }
}
