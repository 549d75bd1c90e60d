//! The plans of small crates. In each, the marked function is `site`.

use super::plan::{Plan, Rewrite, Role, Shape, Source, Task, Wrap};
use super::{Analyser, Code, Effects};
use crate::index::{Config, Index, Mark};

fn plan_with(index: Index, source: &str) -> Plan {
    struct Finder(Option<syn::ItemFn>);
    impl syn::visit::Visit<'_> for Finder {
        fn visit_item_fn(&mut self, function: &syn::ItemFn) {
            self.0 = self
                .0
                .take()
                .or((function.sig.ident == "site").then(|| function.clone()));
        }

        fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
            self.visit_item_fn(&syn::parse_quote!(#method));
        }
    }
    let mut finder = Finder(None);
    syn::visit::Visit::visit_file(&mut finder, &syn::parse_file(source).unwrap());
    let (function, effects, config) = (finder.0.unwrap(), Effects::new(index), Config::default());
    let location = effects.index.locate(&function);
    let code = Code::of_home(&effects, &config, (&function, &location), Mark::Sites);
    Analyser::new(&effects, &config, code, &location).plan(false)
}

fn plan(source: &str) -> Plan {
    plan_with(
        Index::of_text(source, &["log", "indicatif", "other"]),
        source,
    )
}

fn shape(plan: &Plan) -> &Shape {
    &plan.body.sites.values().next().expect("a site").shape
}

fn task(plan: &Plan) -> &Task {
    plan.body.sites.values().next().expect("a site").tasks()[0]
}

fn roles(plan: &Plan) -> Vec<(&str, Role)> {
    let mut roles: Vec<_> = task(plan)
        .variables
        .iter()
        .map(|variable| (&*variable.name, variable.role))
        .collect();
    roles.sort_by_key(|role| role.0);
    roles
}

/// The site's task and those of its callees.
fn tasks(plan: &Plan) -> impl Iterator<Item = &Task> {
    plan.copies
        .iter()
        .filter(|copy| copy.is_called)
        .map(|copy| &copy.task)
        .chain([task(plan)])
}

fn stops(plan: &Plan) -> Vec<&str> {
    let rewrites = tasks(plan).flat_map(|task| task.rewrites.values());
    let why = rewrites.filter_map(|rewrite| match rewrite {
        Rewrite::Stop(why) => why.as_deref(),
        _ => None,
    });
    why.collect()
}

fn defers(plan: &Plan) -> usize {
    let rewrites = tasks(plan).flat_map(|task| task.rewrites.values());
    rewrites
        .filter(|rewrite| matches!(rewrite, Rewrite::Defer(_)))
        .count()
}

fn wraps(plan: &Plan, test: impl Fn(&Wrap) -> bool) -> usize {
    tasks(plan)
        .flat_map(|task| task.wraps.values().flatten())
        .filter(|wrap| test(wrap))
        .count()
}

#[test]
fn variables_get_their_roles_from_their_uses() {
    let plan = plan(
        "fn site(cells: &mut [u64], step: u64) -> u64 {
            let mut sum = 0;
            for i in 1..9 { cells[i] = cells[i - 1] + step; sum += cells[i]; }
            sum
        }",
    );
    assert_eq!(
        roles(&plan),
        [
            ("cells", Role::Object),
            ("step", Role::Shared),
            ("sum", Role::Sink)
        ]
    );
}

#[test]
fn a_method_uses_only_the_fields_that_it_touches() {
    let plan = plan(
        "struct Bank { balance: Vec<u64>, fee: u64, paid: u64, name: String }
        impl Bank {
            fn charge(&mut self, at: usize) { if self.balance[at] > 9 { self.take(at) } }
            fn take(&mut self, at: usize) { self.balance[at] -= self.fee; self.paid += 1; }
            fn site(&mut self) { for at in 0..9 { self.charge(at); } }
        }",
    );
    assert_eq!(
        roles(&plan),
        [
            ("self.balance", Role::Object),
            ("self.fee", Role::Shared),
            ("self.paid", Role::Sink)
        ]
    );
}

#[test]
fn a_declaration_outranks_a_familiar_name() {
    let plan = plan(
        "struct Rng(u64);
        impl Rng { fn exp(&mut self) -> u64 { self.0 = self.0 * 3 + 1; self.0 } }
        fn site(cells: &mut [u64], rng: &mut Rng) { for i in 0..9 { if cells[i] > 0 { cells[i] = rng.exp(); } } }",
    );
    assert_eq!(roles(&plan)[1], ("rng.0", Role::Object));
}

#[test]
fn a_counter_is_stepped_ahead_only_if_nothing_tracked_decides_its_steps() {
    let strands = |step: &str| {
        let plan = plan(&format!(
            "fn site(cells: &mut [u64]) {{ let mut at = 0; for _ in 0..9 {{ cells[at] += cells[0]; {step} }} }}"
        ));
        let Shape::Loop(own) = shape(&plan) else {
            panic!("refused")
        };
        let Source::Items(items) = &own.source else {
            panic!("a worklist")
        };
        items.strands.len()
    };
    assert_eq!(
        (strands("at += 2;"), strands("if cells[1] > 0 { at += 2; }")),
        (1, 0)
    );
}

#[test]
fn only_a_standard_queue_is_a_worklist() {
    let is_worklist = |queue: &str| {
        let plan = plan(&format!(
            "struct Own(Vec<u8>);
            impl Own {{ fn pop(&mut self) -> Option<u8> {{ self.0.first().copied() }} fn push(&mut self, _: u8) {{}} }}
            fn site(queue: &mut {queue}) {{ while let Some(n) = queue.pop() {{ queue.push(n / 2); }} }}"
        ));
        matches!(shape(&plan), Shape::Loop(own) if matches!(own.source, Source::Worklist(..)))
    };
    assert!(is_worklist("Vec<u8>") && !is_worklist("Own"));
}

const COUNTER: &str = "use std::sync::atomic::{AtomicU64, Ordering::Relaxed}; static CALLS: AtomicU64 = AtomicU64::new(0);";

#[test]
fn an_effect_waits_for_commit_unless_its_result_is_used() {
    let with = |statement: &str| {
        plan(&format!(
            "{COUNTER} fn step(x: u64) -> u64 {{ {statement} x }}
            fn site(cells: &mut [u64]) {{ for i in 1..9 {{ cells[i] = step(cells[i - 1]); }} }}"
        ))
    };
    let unused = with("CALLS.fetch_add(x, Relaxed);");
    assert_eq!((defers(&unused), stops(&unused).len()), (1, 0));
    let used = with("let x = CALLS.fetch_add(x, Relaxed);");
    assert_eq!((defers(&used), stops(&used).len()), (0, 1));
}

#[test]
fn effects_are_found_in_other_modules_unless_they_are_vouched_for() {
    let with = |mark: &str| {
        plan(&format!(
            "mod far {{ {COUNTER} {mark} pub fn step(x: u64) -> u64 {{ next() + x }} fn next() -> u64 {{ CALLS.load(Relaxed) }} }}
            use far::step as advance;
            fn site(cells: &mut [u64]) {{ for i in 1..9 {{ cells[i] = advance(cells[i - 1]); }} }}"
        ))
    };
    assert!(stops(&with(""))[0].ends_with("in `next`"));
    assert_eq!(stops(&with("#[speculative(pure)]")), [""; 0]);
}

#[test]
fn a_branch_for_a_feature_that_is_off_has_no_effect() {
    let with = |test: &str| {
        plan(&format!(
            "mod far {{ pub fn at(i: usize) -> u8 {{ if {test} {{ unsafe {{ 1 }} }} else {{ 2 }} }} }}
            fn site(cells: &mut [u8]) {{ for i in 1..9 {{ let x = far::at(i); cells[i] = x; }} }}"
        ))
    };
    assert_eq!(stops(&with("cfg!(feature = \"fast\")")).len(), 0);
    assert_eq!(stops(&with("cfg!(unix)")).len(), 1);
}

#[test]
fn a_progress_tick_a_log_line_and_a_deadline_stop_nothing() {
    let plan = plan(
        "fn site(cells: &mut [u64], bar: &indicatif::ProgressBar, start: std::time::Instant) {
            for i in 1..9 {
                if start.elapsed().as_secs() > 5 { break; }
                cells[i] = cells[i - 1];
                bar.inc(1);
                log::info!(\"at {i}\");
            }
        }",
    );
    assert_eq!((defers(&plan), stops(&plan).len()), (2, 0));
}

#[test]
fn a_type_whose_drop_acts_is_never_copied() {
    let plan = plan(
        "#[derive(Clone)] struct Loud(u64);
        impl Drop for Loud { fn drop(&mut self) { println!(\"gone\"); } }
        fn site(cells: &mut [Loud]) { for i in 1..9 { cells[i].0 = cells[i - 1].0; } }",
    );
    assert_eq!(roles(&plan), [("cells", Role::Frozen)]);
}

#[test]
fn a_look_at_a_capacity_freezes_only_collections_of_that_type() {
    let plan = plan(
        "fn room(list: &Vec<String>) -> usize { list.capacity() }
        fn site(names: &mut Vec<String>, sizes: &mut Vec<u8>) {
            for _ in 0..9 { if names.len() < sizes.len() { names.push(String::new()); sizes.pop(); } }
        }",
    );
    assert_eq!(
        roles(&plan),
        [("names", Role::Frozen), ("sizes", Role::Object)]
    );
}

#[test]
fn loops_and_allocations_in_callees_are_guarded() {
    let plan = plan(
        "fn root(parent: &[usize], mut at: usize) -> Vec<u8> { while parent[at] != at { at = parent[at]; } vec![0; at] }
        fn site(parent: &mut [usize]) { for i in 0..9 { parent[i] = root(parent, i).len(); } }",
    );
    assert_eq!(
        (
            wraps(&plan, |wrap| *wrap == Wrap::Poll),
            wraps(&plan, |wrap| *wrap == Wrap::Afford)
        ),
        (1, 1)
    );
}

#[test]
fn only_a_result_that_needs_nothing_tracked_is_kept() {
    let kept = |argument: &str| {
        let plan = plan(&format!(
            "fn site(cells: &mut [u64]) {{ for i in 1..9 {{ let x = other::work({argument}); cells[i] = cells[0] + x; }} }}"
        ));
        wraps(&plan, |wrap| matches!(wrap, Wrap::Keep(..)))
    };
    assert_eq!((kept("i"), kept("cells[i]")), (1, 0));
}

#[test]
fn outside_functions_are_listed_as_trusted() {
    let plan = plan(
        "fn step(x: u64) -> u64 { other::work(x) } fn site(cells: &mut [u64]) { for i in 1..9 { cells[i] = step(cells[i - 1]); } }",
    );
    assert_eq!(
        plan.body.sites.values().next().unwrap().trusted,
        ["other::work"]
    );
}

#[test]
fn a_method_is_not_put_down_to_the_type_that_its_receiver_came_from() {
    let plan = plan(
        "fn site(cells: &mut [f64], graph: &other::Graph) { for i in 1..9 { let edge = graph.edge(i); let far = edge.length; cells[edge.target()] = far.powi(2); } }",
    );
    assert_eq!(
        plan.body.sites.values().next().unwrap().trusted,
        [".target()", "other::Graph::edge"]
    );
}

#[test]
fn an_unknown_macro_refuses_its_site() {
    let plan =
        plan("fn site(cells: &mut [u64]) { for i in 1..9 { other::maybe_break!(cells[i]); } }");
    assert!(matches!(shape(&plan), Shape::Refused(why) if why.contains("maybe_break")));
}

#[test]
fn without_source_a_call_runs_in_order() {
    let source = "fn step(x: u64) -> u64 { x } fn site(cells: &mut [u64]) { for i in 1..9 { let x = step(cells[i - 1]); cells[i] = x; } }";
    assert_eq!(stops(&plan(source)), [""; 0]);
    assert!(stops(&plan_with(Index::blind(), source))[0].contains("source was not found"));
}

#[test]
fn a_missing_bound_refuses_the_loop() {
    let with = |bound: &str| {
        plan(&format!(
            "fn site<T: Clone{bound}>(list: &mut [T]) {{ for i in 1..9 {{ list[i] = list[i / 2].clone(); }} }}"
        ))
    };
    assert!(matches!(shape(&with("")), Shape::Refused(why) if why.contains("`T` has no `Sync`")));
    assert!(matches!(shape(&with(" + Send + Sync")), Shape::Loop(_)));
    assert!(matches!(shape(&with(" + other::Trait")), Shape::Loop(_)));
}

#[test]
fn only_types_that_are_safe_to_copy_are_mirrored() {
    let mirrored = |types: &str| {
        let site = "fn site(list: &mut [Own]) { for i in 1..9 { list[i].0 = list[i / 2].0; } }";
        plan(&format!("{types} {site}")).mirrored.len()
    };
    assert_eq!(
        mirrored("#[derive(Debug)] struct Own(u8, Vec<Inner>); enum Inner { A(u8) }"),
        2
    );
    for types in [
        "#[derive(Clone)] struct Own(u8);",
        "struct Own(u8, *mut u8);",
        "struct Own(u8, Option<Box<Own>>);",
        "struct Own(u8, #[cfg(any())] u8);",
        "#[other::rewrite] struct Own(u8);",
        "struct Own(u8); unsafe fn trust(own: &mut Own) {}",
        "use far::Own; mod far { pub struct Own(pub u8, u8); }",
    ] {
        assert_eq!(mirrored(types), 0, "{types}");
    }
}
