//! A `Shared` of a value that is not `Sync` opens only for the keeper of its own episode.

#![forbid(unsafe_code)]

use forerun::__lowered::{No, Pace, Question, Shared, Site, SiteKind};
use forerun::{Mode, Runtime};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Waker};
use std::thread;

type Counter<'a> = Shared<'a, Cell<u32>>;

fn opens(shared: Counter<'_>) -> bool {
    catch_unwind(AssertUnwindSafe(|| shared.at_home())).is_ok()
}

/// Shares `cell` in an episode that defers `effect`, and which may panic.
fn episode<'a>(cell: &'a Cell<u32>, effect: impl Fn(Counter<'a>) + Sync) -> Counter<'a> {
    static SITE: Site = Site::new("episode", file!(), line!(), SiteKind::Fork);
    let (mut kept, ran) = (None, AtomicBool::new(false));
    let runtime = Runtime::builder().mode(Mode::Chaos).threads(2).build();
    let _ = catch_unwind(AssertUnwindSafe(|| {
        runtime.run(|| {
            Pace::enter(&SITE).fork(1, |turn| {
                let (effect, ran) = (&effect, &ran);
                let mut scope = turn.scope();
                let world = scope.world();
                let shared = Question::<(), No>::OPEN.share(&mut scope, &"cell", cell, "");
                kept = Some(shared).filter(|&shared| !opens(shared));
                turn.statements(scope, 1, (&mut 0, &mut ()), |run| {
                    run.all(|iteration, _, _| {
                        iteration.defer(world, move |_| {
                            ran.store(true, Relaxed);
                            effect(shared);
                            true
                        });
                    });
                });
            });
        });
    }));
    assert!(ran.into_inner(), "the effect never ran");
    kept.expect("it opened before its episode")
}

#[test]
fn only_the_keeper_opens_it() {
    let cell = Cell::new(0);
    let shared = episode(&cell, |shared| {
        let elsewhere = thread::scope(|threads| threads.spawn(|| opens(shared)).join().unwrap());
        // An episode that begins and ends meanwhile takes nothing away.
        episode(&Cell::new(0), |_| {});
        shared.at_home().set(1 + u32::from(elsewhere));
    });
    assert_eq!(cell.get(), 1);
    assert!(!opens(shared));
}

#[test]
fn it_stays_shut_after_a_panic_and_in_later_episodes() {
    let (cell, later) = (Cell::new(0), Cell::new(0));
    let old = episode(&cell, |_| panic!("an effect that fails"));
    assert!(!opens(old));
    episode(&later, |new| new.at_home().set(1 + u32::from(opens(old))));
    assert_eq!(later.get(), 1);
}

#[test]
fn a_future_that_moves_leaves_nothing_open_behind() {
    let (sender, receiver) = std::sync::mpsc::channel();
    let mut future = Box::pin(async move {
        let cell = Cell::new(0);
        let shared = episode(&cell, |_| {});
        let mut is_back = false;
        // The thread that began the future asks from inside it, and so does the next.
        sender.send(opens(shared)).unwrap();
        std::future::poll_fn(|_| match std::mem::replace(&mut is_back, true) {
            true => Poll::Ready(()),
            false => Poll::Pending,
        })
        .await;
        sender.send(opens(shared)).unwrap();
    });
    let mut poll = move || {
        future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
    };
    assert!(poll().is_pending());
    assert!(thread::spawn(poll).join().unwrap().is_ready());
    assert_eq!(Vec::from_iter(receiver), [false, false]);
}
