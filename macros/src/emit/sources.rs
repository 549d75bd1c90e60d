//! A loop's episode: its items and backbone, or its worklist.

use super::episode::{each, scope, suspects, turn};
use super::questions::{dead, typed};
use super::{Writer, hidden, iteration, pairs};
use crate::analyse::plan::{Items, Strand, Subject, Variable};
use crate::tree::{Kind, NodeId};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Pat;

/// What a loop over a reader's lines shares with them.
pub(super) fn gauge() -> Ident {
    hidden("gauge", 0)
}

/// The way to carry items of a type, looking into tuples as far as the pattern does.
fn carrier(writer: &Writer<'_>, pattern: Option<&Pat>, subject: &TokenStream) -> TokenStream {
    let (parts, refusing) = (hidden("parts", 0), quote!(__forerun::Refusing));
    let carriers = match pattern {
        Some(Pat::Tuple(tuple)) if (2..=3).contains(&tuple.elems.len()) => {
            let carriers =
                (0..3)
                    .map(syn::Index::from)
                    .map(|at| match tuple.elems.get(at.index as usize) {
                        Some(part) => carrier(writer, Some(part), &quote!(#parts.#at)),
                        None => refusing.clone(),
                    });
            quote!(match (&&&#subject).__parts() { #parts => (#(#carriers),*) })
        }
        _ => quote!((#refusing, #refusing, #refusing)),
    };
    let subject = writer.by_mirror(subject);
    quote!((&&&&#subject).__carrier(#carriers))
}

impl Writer<'_> {
    /// The tracked copy of one iteration.
    fn iteration(&self, id: NodeId) -> TokenStream {
        let (whole, body) = (self.take_whole(), self.expr(self.body_of(id)));
        match self.code.tree[id].kind {
            Kind::While => {
                let condition = self.expr(self.code.tree[id].kids[0]);
                quote!(#whole if #condition { #body } else { __forerun::exit(); })
            }
            _ => quote!(#whole { #body };),
        }
    }

    pub(super) fn worklist(
        &self,
        id: NodeId,
        queue: &Variable,
        is_front: bool,
        is_nested: bool,
    ) -> TokenStream {
        let (turn, scope, iteration, item) = (turn(), scope(), iteration(), hidden("item", 0));
        let (outbox, target, borrowed) =
            (queue.ident(), queue.beside("target"), self.borrowed(queue));
        let (question, link) = self.about(
            &queue.subject,
            "queue",
            |question| quote!(#question.link(&*#target.0);),
        );
        let (open, body) = (self.open(&[]), self.iteration(id));
        let gather = self.gather(is_nested, &[], &quote!());
        let (end, suspects) = (
            if is_front {
                quote!(Front)
            } else {
                quote!(Back)
            },
            suspects(queue.is_checked),
        );
        let each = each(&quote!(|#iteration, #item, #outbox| { #open #body }));
        quote! {
            #gather
            let #target = #borrowed;
            #link
            #question.worklist((#turn, #scope), (#target.0, __forerun::End::#end), #suspects, #each)
        }
    }

    /// Declares the item's variables, from what the task holds of it.
    fn open_item(&self, id: NodeId, question: &Ident, slot: &TokenStream) -> TokenStream {
        let (pattern, input) = (self.pattern(id).into_iter(), hidden("input", 0));
        let item = typed(
            &quote!(#question.value()),
            &quote!(__forerun::Open::open(&#input.item, #slot)),
        );
        quote!(#(let #pattern = #item;)*)
    }

    fn lookahead(&self, items: &Items, item: &Ident) -> TokenStream {
        let (turn, function) = (turn(), self.code.tree.header.ident.to_string());
        if items.lines.is_some() {
            let (gauge, suspects) = (gauge(), suspects(true));
            return quote!(#item.lines(#turn.iterator(), &#gauge, #suspects));
        }
        let link = |question: &Ident| quote!(#question.link(#turn.iterator()););
        let (sync, first) = self.about(&items.subject, "sync", link);
        let (clone, second) = self.about(
            if items.may_be_cloned {
                &Subject::Itself
            } else {
                &Subject::Unfit
            },
            "clone",
            link,
        );
        let (is_read, is_total, runs_out) = (items.is_read, items.is_total, items.runs_out);
        let (own, of_items) = (suspects(items.is_checked), suspects(items.is_item_checked));
        quote!({
            #first
            #second
            let known = __forerun::Foresight {
                function: #function,
                is_read: #is_read,
                is_total: #is_total,
                is_sync: #sync.holds(),
                runs_out: #runs_out
            };
            #clone.lookahead(#turn.iterator(), known, #own, #item.is_clear(#of_items))
        })
    }

    /// Hands the variables of a strand to the keeper, if they can be stepped ahead.
    fn carry(
        &self,
        strand: &Strand,
        questions: &[Ident],
        (ahead, item): (&Ident, &Ident),
    ) -> TokenStream {
        let (scope, mut tokens, mut conditions, mut carried) = (
            scope(),
            TokenStream::new(),
            vec![self.are_inert(&strand.inputs)],
            TokenStream::new(),
        );
        let how = match strand.is_predicted {
            true => quote!(__forerun::Stepping::Predicted),
            false => quote!(__forerun::Stepping::Exact),
        };
        let values = strand
            .values
            .iter()
            .filter(|step| strand.task.wraps.contains_key(step))
            .map(|&step| self.of_step(step));
        conditions.extend(
            values
                .map(|value| quote!(#value.holds()))
                .chain(strand.uses_item.then(|| quote!(#item.is_fixed()))),
        );
        for (&n, question) in strand.variables.iter().zip(questions) {
            let variable = &self.task.variables[n];
            let (target, handle, name) = (
                variable.beside("target"),
                variable.beside("handle"),
                &variable.name,
            );
            let (layout, borrowed, suspects) = (
                self.ask("layout"),
                self.borrowed(variable),
                suspects(variable.is_checked || variable.is_generator),
            );
            let link = dead(&quote!(#question.link(&*#target.0); #layout.link(&*#target.0);));
            tokens.extend(quote!(let #target = #borrowed; #link));
            conditions.push(quote!(#question.can_step(&#target, #how, #suspects)));
            carried.extend(quote! {
                let (#target, #handle) = #question.carry(
                    &mut #scope, #name, #target, #layout.layout(#suspects), #ahead.then_some(#how)
                );
            });
        }
        let pinned = strand
            .lengths
            .iter()
            .map(|&n| self.task.variables[n].beside("handle"));
        quote! {
            #tokens let #ahead = #(#conditions)&&*;
            #carried #(if #ahead { #scope.pin_length(&#pinned); })*
        }
    }

    /// Takes a strand from one iteration's start to the next's.
    fn step(&self, id: NodeId, strand: &Strand, questions: &[Ident], item: &Ident) -> TokenStream {
        let (tree, ahead, slot) = (
            &self.code.tree,
            Writer {
                task: &strand.task,
                ..self.clone()
            },
            hidden("slot", 0),
        );
        let views = strand
            .variables
            .iter()
            .zip(questions)
            .map(|(&n, question)| {
                let variable = &self.task.variables[n];
                let (ident, handle, copy) = (
                    variable.ident(),
                    variable.beside("handle"),
                    variable.beside("copy"),
                );
                let whole = strand.task.variables[n].is_taken_whole.then(|| quote!(*));
                quote!(let #ident = &mut #whole #question.step(&#handle, &mut #copy);)
            });
        let item = strand.uses_item.then(|| {
            let open = self.open_item(id, item, &quote!(&mut #slot));
            quote!(let mut #slot = __forerun::core::default::Default::default(); #open)
        });
        // A pattern that fails ends the backbone.
        let end = quote!({ return __forerun::None });
        let lines =
            strand
                .lines
                .iter()
                .map(|&line| match (&tree[line].kind, &tree[line].kids[..]) {
                    (Kind::Test(pattern), [value]) => {
                        let (pattern, value) = (&pattern.syntax, ahead.expr(*value));
                        quote!(let (#pattern) = (#value) else #end;)
                    }
                    (Kind::Let(_), [_, otherwise]) => {
                        ahead.with([(*otherwise, end.clone())]).statement(line)
                    }
                    (Kind::Let(_) | Kind::Declaration(_), _) => ahead.statement(line),
                    _ => {
                        let step = ahead.expr(line);
                        quote!(let _ = #step;)
                    }
                });
        quote!(#(#views)* #item #(#lines)*)
    }

    pub(super) fn items(&self, id: NodeId, items: &Items, is_nested: bool) -> TokenStream {
        let (turn, scope, iteration, input, output) = (
            turn(),
            scope(),
            iteration(),
            hidden("input", 0),
            hidden("output", 0),
        );
        let (item, lookahead) = (
            self.ask_with(|subject| carrier(self, self.pattern(id), &subject)),
            hidden("lookahead", 0),
        );
        let stepped: Vec<usize> = items
            .strands
            .iter()
            .flat_map(|strand| strand.variables.clone())
            .collect();
        let growing = || items.growing.iter().map(|&n| &self.task.variables[n]);
        let named = |what: &str, of_length: &str| -> Vec<Ident> {
            let stepped = stepped.iter().map(|&n| self.task.variables[n].beside(what));
            (stepped.chain(growing().map(|variable| variable.beside(of_length)))).collect()
        };
        let lengths = items
            .strands
            .iter()
            .flat_map(|strand| &strand.lengths)
            .chain(&items.growing)
            .map(|&n| {
                let (length, source) = (
                    self.task.variables[n].beside("length"),
                    self.source(&self.task.variables[n]),
                );
                quote!(let #length = #source.len();)
            });
        let (mut carries, mut opens, mut steps) =
            (TokenStream::new(), TokenStream::new(), TokenStream::new());
        for variable in growing() {
            let [length, start, copy, handle, guard] =
                ["length", "start", "assumed", "handle", "assuming"]
                    .map(|what| variable.beside(what));
            carries.extend(quote!(let #start = __forerun::Length::new(#length);));
            opens.extend(quote!(let #guard = #copy.assume(#iteration, &#handle);));
        }
        let ask = |&n: &usize| match self.task.variables[n].is_generator {
            true => self.ask("generator"),
            false => self.ask("value"),
        };
        for strand in &items.strands {
            let (ahead, questions): (_, Vec<Ident>) = (
                self.fresh("ahead"),
                strand.variables.iter().map(ask).collect(),
            );
            carries.extend(self.carry(strand, &questions, (&ahead, &item)));
            opens.extend(
                strand
                    .variables
                    .iter()
                    .zip(&questions)
                    .map(|(&n, question)| {
                        let variable = &self.task.variables[n];
                        let (ident, handle, copy) = (
                            variable.ident(),
                            variable.beside("handle"),
                            variable.beside("copy"),
                        );
                        quote!(let #ident = &mut #question.open(#iteration, &#handle, #copy);)
                    }),
            );
            if !strand.is_predicted {
                let step = self.step(id, strand, &questions, &item);
                opens.extend(quote!(#iteration.keep_results_if(#ahead);));
                steps.extend(quote!(if #ahead { #step }));
            }
        }
        let (copies, open) = (named("copy", "assumed"), self.open(&stepped));
        let own = pairs(copies.iter().map(|copy| quote!(mut #copy)));
        let (copies, targets) = (pairs(copies.iter()), pairs(named("target", "start").iter()));
        let (open_item, body, terms) = (
            self.open_item(id, &item, &quote!(&mut #output.0)),
            self.iteration(id),
            self.lookahead(items, &item),
        );
        let (link, state) = (
            dead(&quote!(#item.link_item(#turn.item());)),
            quote!(__forerun::core::clone::Clone::clone(&#input.state)),
        );
        let each = each(&quote! {
            |#iteration, #input, #output| {
                #open
                let #copies = #output.1.insert(#state);
                #opens #open_item #body
            }
        });
        let gather = self.gather(is_nested, &stepped, &lengths.collect());
        quote! {
            #link
            let #lookahead = #terms;
            #gather
            #carries
            #turn.iterate(#scope, #lookahead, (#item.carrier(), #targets), #each, |#input| {
                let #own = #state;
                #steps
                __forerun::Some(#copies)
            })
        }
    }
}
