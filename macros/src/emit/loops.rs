//! Loops: `for`, `while` and `loop`, and those that work off a queue.

use super::episode::{self, Episode, beside, scope, turn};
use crate::analyse::backbone::{self, Backbone};
use crate::analyse::binding::Origin;
use crate::analyse::place::Place;
use crate::analyse::roles::{Role, Want};
use crate::lower::{Lower, Stage};
use crate::tokens::{
    allow_lints, any_word, bare, hidden, iteration, nth, pairs, runtime, verbatim,
};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, Ident, Label, Lifetime, Pat, Stmt, parse_quote};

enum Head {
    For(Box<Pat>, Box<Expr>),
    While(Box<Expr>),
    Loop,
}

struct Loop {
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
    fn name(&self) -> Option<Lifetime> {
        self.label.as_ref().map(|label| label.name.clone())
    }

    fn emit(&self, lower: &mut Lower<'_>) -> Expr {
        let (pace, runtime) = (lower.facts.fresh("pace"), runtime());
        let mut items = None;
        if let Head::For(_, source) = &self.head {
            let (has_effects, mut source) =
                (lower.closures_have_effects(source), (**source).clone());
            let origin = lower.iterator(&mut source);
            lower.bind_temporary(&origin);
            items = Some((source, origin, has_effects));
        }
        let (take_turn, recurses) = self.turn(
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
        let (attributes, label) = (&self.attributes, &self.label);
        let site = if let (Head::For(pattern, _), Some((source, ..))) = (&self.head, &items) {
            let (site, pass) = (hidden("site", 0), hidden("pass", 0));
            let enter = super::enter(lower, &quote!(#site));
            // A short visit runs the loop with nothing added. That takes one more copy of the body,
            // which must not declare anything that is unique to its place.
            let is_unique = |word: &str| word == "static" || word == "thread_local";
            let may_return_closure =
                lower.facts.returns_opaque && any_word(&body, &|word| word == "return");
            let short = (!lower.is_tracked() && !any_word(&body, &is_unique) && !may_return_closure).then(|| {
                let allow = allow_lints();
                quote!(#allow ::core::option::Option::Some(mut #pass) => #label for #pattern in #pace { #pass.step(); #body },)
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
            // The `match` keeps the iterator's temporaries alive, as `for` does.
            quote! {
                match (::core::iter::IntoIterator::into_iter(#source), #declared) {
                    (#pace, #site) => match #take {
                        #short
                        _ => {
                            let mut #pace = #runtime::Feed::new(#pace, #enter);
                            #end: loop {
                                #[allow(unused_labels)]
                                #label for #pattern in &mut #pace #body
                                if !#pace.is_paused() { break #end; }
                                #take_turn
                            }
                        }
                    }
                }
            }
        } else {
            let enter = super::enter(lower, &declared);
            let iterate = match condition {
                Some(condition) => quote!(if #condition { #pace.step(); #body } else { break; }),
                None => quote!(#pace.step(); #body),
            };
            quote!(let mut #pace = #enter; #label loop { if #pace.is_plain() { #iterate } else { #take_turn } })
        };
        let block = Block {
            brace_token: Default::default(),
            stmts: vec![Stmt::Expr(verbatim(site), None)],
        };
        Expr::Block(syn::ExprBlock {
            attrs: attributes.clone(),
            label: None,
            block,
        })
    }

    /// The body as statements, after the condition if there is one.
    fn statements(&self) -> Vec<Stmt> {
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

    /// One iteration as an expression, from what `statements` gave.
    fn iteration(&self, mut statements: Vec<Stmt>) -> Expr {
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
        if let (Head::For(pattern, _), Some(origin)) = (&self.head, items) {
            task.bind(
                pattern,
                &Origin {
                    is_pure: true,
                    ..Origin::new(origin.holds)
                },
            );
        }
    }

    /// The statements that take a turn, and whether the body recurses.
    fn turn(
        &self,
        lower: &Lower<'_>,
        pace: &Ident,
        items: Option<(&Origin, bool)>,
    ) -> (TokenStream, bool) {
        let origin = items.map(|items| items.0);
        let mut scan = lower.task(Stage::Loop(self.name()));
        self.bind_item(&mut scan, origin);
        let start = scan.clone();
        scan.expr(&mut self.iteration(self.statements()), Want::Value, true);
        if items.is_some_and(|items| items.1) {
            scan.found.refusal = Some("an iterator with effects".into());
        }
        let take = |episode: &TokenStream| {
            let closure = episode::closure(episode);
            quote!(#pace = #pace.turn(#closure);)
        };
        match Episode::new(lower, scan.found) {
            Ok(mut episode) => {
                let code = self
                    .worklist(&mut episode)
                    .unwrap_or_else(|| self.iterate(&episode, &start, origin));
                (episode.with_failures(&take(&code)), episode.found.recurses)
            }
            Err(why) => {
                let turn = turn();
                (take(&quote!(#turn.refuse(#why))), false)
            }
        }
    }

    /// The episode of `while let Some(item) = queue.pop()`, if the body only pushes onto the queue.
    fn worklist(&self, episode: &mut Episode<'_, '_>) -> Option<TokenStream> {
        let Head::While(condition) = &self.head else {
            return None;
        };
        let Expr::Let(test) = bare(condition) else {
            return None;
        };
        let Expr::MethodCall(pop) = bare(&test.expr) else {
            return None;
        };
        let end = match &*pop.method.to_string() {
            "pop" | "pop_back" if pop.args.is_empty() => quote!(Back),
            "pop_front" if pop.args.is_empty() => quote!(Front),
            _ => return None,
        };
        let place = Place::of(&pop.receiver, &episode.around.bindings)
            .filter(|place| place.rest.is_empty())?;
        let at = episode
            .variables
            .iter()
            .position(|v| v.path == place.path && v.role == Role::Object && v.outer.is_none())?;
        let mut others = episode
            .found
            .uses
            .iter()
            .filter(|one| place.path.contains(&one.place.path))
            .skip(1);
        others
            .all(|one| {
                one.place.path == place.path && one.update.is_some_and(|update| update.is_push)
            })
            .then_some(())?;
        episode.variables[at].role = Role::Outbox;

        let (runtime, turn, scope, iteration, item) =
            (runtime(), turn(), scope(), iteration(), hidden("item", 0));
        let mut statements = self.statements();
        let mut given = test.clone();
        *given.expr = verbatim(quote!(::core::option::Option::Some(#item)));
        statements[0] = Stmt::Expr(given.into(), None);
        let mut task = episode.task(Stage::Loop(self.name()));
        let body = tracked_body(&mut task, self.iteration(statements), &quote!(true));
        let (gather, open) = (episode.gather(|_| false), episode.open(|_| false));
        let (queue, method) = (&episode.variables[at], &pop.method);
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

    /// The episode of any other loop.
    fn iterate(
        &self,
        episode: &Episode<'_, '_>,
        start: &Lower<'_>,
        items: Option<&Origin>,
    ) -> TokenStream {
        let (runtime, turn, iteration) = (runtime(), turn(), iteration());
        let (input, output, state) = (hidden("input", 0), hidden("output", 0), hidden("state", 0));
        let mut statements = self.statements();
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
        let step = self.step(episode, &backbone, &task, &pattern);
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
            gather(episode, &backbone),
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

    /// The closure that takes the backbone from one iteration's start to the next's.
    fn step(
        &self,
        episode: &Episode<'_, '_>,
        backbone: &Backbone,
        task: &Lower<'_>,
        pattern: &Pat,
    ) -> TokenStream {
        let (runtime, input, slot) = (runtime(), hidden("input", 0), hidden("slot", 0));
        let start = |variable: usize| {
            let at = backbone
                .strands
                .iter()
                .position(|strand| strand.variable == variable);
            let value = nth(&quote!(#input.state), at.unwrap_or_default());
            quote!(::core::clone::Clone::clone(&#value))
        };
        let strands = backbone.strands.iter().map(|strand| {
            let mut walk = backbone::stepping(task);
            walk.lengths = (backbone.lengths.iter().map(|&n| &episode.variables[n])).map(|v| (v.path.clone(), beside(v, "length"))).collect();
            let mut steps = strand.steps.clone();
            steps.iter_mut().for_each(|step| walk.statement(step, true));
            let copies = strand.needs.iter().map(|&n| {
                let variable = &episode.variables[n];
                let (ident, kind, copy, value) = (&variable.ident, beside(variable, "kind"), beside(variable, "copy"), start(n));
                (quote!(let mut #copy = #value;), quote!(let #ident = &mut #kind.step(&mut #copy);))
            });
            let (copies, views): (Vec<_>, Vec<_>) = copies.unzip();
            let item = strand.uses_item.then(|| {
                quote!(let mut #slot = ::core::default::Default::default(); let #pattern = #runtime::Open::open(&#input.item, &mut #slot);)
            });
            let variable = &episode.variables[strand.variable];
            let (ahead, result, unchanged) = (beside(variable, "ahead"), beside(variable, "copy"), start(strand.variable));
            quote!(if #ahead { #(#copies)* { #(#views)* #item #(#steps)* } #result } else { #unchanged })
        });
        let next = pairs(strands);
        quote!(|#input| ::core::option::Option::Some(#next))
    }
}

/// Puts the variables into the scope, those of the backbone last.
fn gather(episode: &Episode<'_, '_>, backbone: &Backbone) -> TokenStream {
    let (runtime, scope, witnesses) = (runtime(), scope(), &backbone.witnesses);
    let pinned = || backbone.lengths.iter().map(|&n| &episode.variables[n]);
    let lengths = pinned().map(|variable| {
        let view = variable.outer.as_ref().map(|outer| &outer.ident);
        let (source, length) = (
            view.map_or(variable.source.clone(), |view| quote!(#view)),
            beside(variable, "length"),
        );
        quote!(let #length = #source.len();)
    });
    let ordinary = episode.gather(|n| backbone.strands.iter().any(|strand| strand.variable == n));
    let pins = pinned().map(|variable| beside(variable, "handle"));
    let (kinds, carries): (Vec<_>, Vec<_>) = (backbone.strands.iter())
        .map(|strand| {
            let variable = &episode.variables[strand.variable];
            let [target, kind, handle, ahead] = ["target", "kind", "handle", "ahead"].map(|what| beside(variable, what));
            let (borrowed, name) = (episode.borrowed(variable), variable.name());
            let needs = strand.needs.iter().map(|&n| beside(&episode.variables[n], "kind"));
            let kinds = quote!(let #target = #borrowed; let #kind = (&&&#runtime::probe_mut(&#target)).__step(&#target.1););
            let carry = quote! {
                let #ahead = true #(&& #needs.is_light())*;
                let #handle = (&&&&&&#runtime::probe_mut(&#target)).__layout();
                let (#target, #handle) = #kind.carry(&mut #scope, #name, #target, #handle, #ahead);
            };
            (kinds, carry)
        })
        .unzip();
    quote! {
        #(let #witnesses = #runtime::Probe::default();)*
        #(#lengths)* #ordinary #(#scope.pin_length(&#pins);)* #(#kinds)* #(#carries)*
    }
}

/// The tracked copy of an iteration. Pure calls keep their results if `memoises` holds.
fn tracked_body(task: &mut Lower<'_>, mut body: Expr, memoises: &TokenStream) -> TokenStream {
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

/// The way to carry items of the probed type, looking into tuples as far as the pattern does.
fn carrier(pattern: &Pat, probe: &TokenStream) -> TokenStream {
    let (runtime, parts) = (runtime(), hidden("parts", 0));
    let refusing = quote!(#runtime::Refusing);
    let carriers = match pattern {
        Pat::Tuple(tuple) if (2..=3).contains(&tuple.elems.len()) => {
            let carriers = (0..3).map(|n| {
                let at = syn::Index::from(n);
                tuple
                    .elems
                    .get(n)
                    .map_or(refusing.clone(), |part| carrier(part, &quote!(#parts.#at)))
            });
            quote!(match (&&&#probe).__parts() { #parts => (#(#carriers),*) })
        }
        _ => quote!((#refusing, #refusing, #refusing)),
    };
    quote!((&&&&&&#probe).__carrier(#carriers))
}

/// Sends the `break`s of a `for` loop's plain copy past the loop that takes turns.
struct Breaks<'a> {
    label: Option<Lifetime>,
    end: &'a Lifetime,
    depth: usize,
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
