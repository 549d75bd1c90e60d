//! Advice that is followed: each test has a function before and after, and sees the obstacle go.

use crate::programs::work;
use crate::{assert_advice, row_of};
use forerun::report::Row;
use forerun::{Mode, speculative};
use std::rc::Rc;
use std::sync::Arc;

/// The first is given the advice, and nothing holds the second back.
#[track_caller]
fn cures<A, B>(advice: &str, before: impl FnOnce() -> A, after: impl FnOnce() -> B) -> Row {
    let (before, after) = (row_of(Mode::Always, before), row_of(Mode::Always, after));
    assert_advice(&before, advice);
    assert!(
        after.advice.is_empty() && after.stats.plain() == 0,
        "{after}"
    );
    before
}

/// The functions `before` and `after`, whose bodies are the same.
macro_rules! twins {
    ([$($before:tt)*] [$($after:tt)*] $body:block) => {
        #[speculative]
        fn before $($before)* $body
        #[speculative]
        fn after $($after)* $body
    };
}

#[test]
fn a_written_type_parameter_is_given_its_bounds() {
    twins! {
        [<T: Default + Sync>(cells: &mut [T])]
        [<T: Default + Sync + Clone + Send>(cells: &mut [T])]
        {
            for i in 0..cells.len() {
                std::mem::take(&mut cells[i]);
            }
        }
    }
    cures(
        "add `T: Clone + Send`",
        || before(&mut [1; 50]),
        || after(&mut [1; 50]),
    );
}

#[test]
fn a_closure_is_given_its_bound() {
    twins! {
        [(cells: &mut [u64], change: impl Fn(u64) -> u64)]
        [(cells: &mut [u64], change: impl Fn(u64) -> u64 + Sync)]
        {
            for i in 0..cells.len() {
                cells[i] = change(cells[i]);
            }
        }
    }
    let advice = "add `change: impl .. + Sync`";
    cures(
        advice,
        || before(&mut [1; 50], work),
        || after(&mut [1; 50], work),
    );
}

#[test]
fn items_are_given_their_bounds() {
    twins! {
        [<T: Into<u64> + Send>(items: Vec<T>, out: &mut Vec<u64>)]
        [<T: Into<u64> + Send + Clone + Sync>(items: Vec<T>, out: &mut Vec<u64>)]
        {
            for item in items {
                out.push(work(item.into()));
            }
        }
    }
    cures(
        "add `T: Clone + Sync`",
        || before(vec![1u8; 50], &mut Vec::new()),
        || after(vec![1u8; 50], &mut Vec::new()),
    );
}

#[test]
fn an_rc_becomes_an_arc() {
    #[speculative]
    fn before(cells: &mut [u64], table: Rc<Vec<u64>>) {
        for i in 0..cells.len() {
            cells[i] = work(table[0]);
        }
    }
    #[speculative]
    fn after(cells: &mut [u64], table: Arc<Vec<u64>>) {
        for i in 0..cells.len() {
            cells[i] = work(table[0]);
        }
    }
    cures(
        "Use an `Arc`",
        || before(&mut [1; 50], vec![1].into()),
        || after(&mut [1; 50], vec![1].into()),
    );
}

#[test]
fn an_own_type_derives_clone() {
    struct Unique(u64);
    #[derive(Clone)]
    struct Cloned(u64);
    #[speculative]
    fn before(cells: &mut [Unique]) {
        for i in 0..cells.len() {
            let old = cells[i].0;
            cells[i].0 = work(old);
        }
    }
    #[speculative]
    fn after(cells: &mut [Cloned]) {
        for i in 0..cells.len() {
            let old = cells[i].0;
            cells[i].0 = work(old);
        }
    }
    let row = cures(
        "Derive `Clone` for `Unique`",
        || before(&mut [Unique(1), Unique(2)]),
        || after(&mut [Cloned(1), Cloned(2)]),
    );
    assert_eq!(row.in_order[0].what, "a write to `cells`");
    assert!(!row.advice.concat().contains("helper"));
}

#[test]
fn a_large_array_becomes_a_vec() {
    twins! {
        [(rows: &mut [[u8; 70_000]])]
        [(rows: &mut [Vec<u8>])]
        {
            for i in 0..rows.len() {
                rows[i].reverse();
            }
        }
    }
    cures(
        "Keep its large arrays in Vecs",
        || before(&mut [[0; 70_000]; 2]),
        || after(&mut [vec![0; 70_000], vec![0; 70_000]]),
    );
}

mod far {
    fn next(x: u64) -> u64 {
        x + 1
    }

    pub fn bump(cells: &mut [u64], at: usize) {
        cells[at] = next(cells[at]);
    }

    #[forerun::speculative(helper)]
    pub fn marked_bump(cells: &mut [u64], at: usize) {
        cells[at] = next(cells[at]);
    }
}

#[test]
fn a_function_of_another_module_is_marked() {
    const LINE: u32 = line!() + 4;
    #[speculative]
    fn before(cells: &mut [u64]) {
        for i in 0..50 {
            far::bump(cells, i);
        }
    }
    #[speculative]
    fn after(cells: &mut [u64]) {
        for i in 0..50 {
            far::marked_bump(cells, i);
        }
    }
    let advice = format!("`bump` on line {LINE} takes all of `cells`");
    cures(&advice, || before(&mut [1; 50]), || after(&mut [1; 50]));
}

#[test]
fn a_list_of_results_is_only_updated() {
    #[speculative]
    fn before(cells: &[u64], text: &mut String) {
        for &cell in cells {
            let so_far = std::mem::take(text);
            *text = so_far + &work(cell).to_string();
        }
    }
    #[speculative]
    fn after(cells: &[u64], text: &mut String) {
        for &cell in cells {
            *text += &work(cell).to_string();
        }
    }
    let row = cures(
        "only update it",
        || before(&[1; 50], &mut String::new()),
        || after(&[1; 50], &mut String::new()),
    );
    assert!(!row.advice.concat().contains("helper"));
}

#[test]
fn a_length_is_left_unread() {
    #[speculative]
    fn before(out: &mut Vec<usize>) {
        for i in 0..50 {
            for _ in 0..=i % 3 {
                out.push(out.len());
            }
        }
    }
    #[speculative]
    fn after(out: &mut Vec<usize>) {
        for i in 0..50 {
            for _ in 0..=i % 3 {
                out.push(i);
            }
        }
    }
    cures(
        "only push to it",
        || before(&mut Vec::new()),
        || after(&mut Vec::new()),
    );
}

#[derive(Clone)]
struct Node {
    point: Vec<u64>,
    links: Vec<u64>,
}

fn near(i: usize) -> Vec<usize> {
    vec![i]
}

#[test]
fn the_type_of_an_index_is_written_out() {
    #[speculative]
    fn before(nodes: &mut [Node]) {
        for i in 1..50 {
            let (x, mut found) = (work(nodes[i - 1].point[0]), Vec::new());
            if x > 0 {
                found = near(i);
            }
            for &n in &found {
                nodes[n].links.push(x);
            }
        }
    }
    #[speculative]
    fn after(nodes: &mut [Node]) {
        for i in 1..50 {
            let (x, mut found) = (work(nodes[i - 1].point[0]), Vec::new());
            if x > 0 {
                found = near(i);
            }
            for &n in &found {
                let at: usize = n;
                nodes[at].links.push(x);
            }
        }
    }
    let (point, links) = (vec![1], Vec::new());
    let nodes = vec![Node { point, links }; 50];
    cures(
        "`let at: usize = n;`",
        || before(&mut nodes.clone()),
        || after(&mut nodes.clone()),
    );
}

#[test]
fn an_effect_moves_out_of_the_loop() {
    #[speculative]
    fn before(cells: &mut [u64]) {
        for i in 0..cells.len() {
            cells[i] = work(std::process::id().into());
        }
    }
    #[speculative]
    fn after(cells: &mut [u64]) {
        let id = std::process::id();
        for i in 0..cells.len() {
            cells[i] = work(id.into());
        }
    }
    cures(
        "move it out of the loop",
        || before(&mut [1; 50]),
        || after(&mut [1; 50]),
    );
}

#[cfg(feature = "rand")]
#[test]
fn a_generator_whose_draws_vary_is_seeded_for_each_iteration() {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    #[speculative]
    fn before(cells: &mut [u64], rng: &mut StdRng) {
        for i in 0..cells.len() {
            while rng.random_range(0..4) > 0 {
                cells[i] += 1;
            }
        }
    }
    #[speculative]
    fn after(cells: &mut [u64]) {
        for i in 0..cells.len() {
            let mut rng = StdRng::seed_from_u64(i as u64);
            while rng.random_range(0..4) > 0 {
                cells[i] += 1;
            }
        }
    }
    let row = cures(
        "The generator `rng` is a chain",
        || before(&mut [1; 300], &mut StdRng::seed_from_u64(1)),
        || after(&mut [1; 300]),
    );
    assert_eq!(row.conflicts[0].variable, "rng");
}
