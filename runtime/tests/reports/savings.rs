//! What a report says was saved, and of marks that could save nothing.

use crate::programs::{apart, chain, work};
use crate::{builder, row_of};
use forerun::{Mode, speculative};

#[test]
fn a_site_that_ran_plain_saved_nothing() {
    let runtime = builder(Mode::Off).report(true).build();
    runtime.run(|| apart(&mut [1; 10]));
    let report = runtime.report().unwrap();
    assert_eq!(
        (report.rows[0].saved, report.rows[0].repaired),
        (Some(0.0), 0)
    );
    let text = report.to_string();
    assert!(text.starts_with("forerun report: all sites ran plain, and saved nothing\n\n"));
}

#[test]
fn only_mode_auto_reckons_a_saving() {
    let row = row_of(Mode::Always, || apart(&mut [1; 100]));
    assert_eq!((row.saved, row.repaired), (None, 0));
    let line = "speculative   100 (100.0%), of which 0 ran again at commit";
    assert!(row.to_string().contains(line));
}

#[test]
fn repairs_are_counted_beside_the_speculative_iterations() {
    let row = row_of(Mode::Chaos, || chain(&mut [1; 2000]));
    assert!((1..=row.stats.committed()).contains(&row.repaired));
}

#[test]
fn a_page_does_not_give_its_runtime_a_report() {
    let runtime = builder(Mode::Off)
        .trace(crate::scratch("alone.html"))
        .build();
    assert!(runtime.report().is_none());
}

#[test]
fn a_mark_with_no_site_is_named_in_each_report() {
    const LINE: u32 = line!() + 2;
    #[speculative]
    fn wrapper(x: u64) -> u64 {
        assist(vouched(x))
    }
    #[speculative]
    fn hidden(x: u64) -> u64 {
        let spin = |mut x: u64| {
            while x > 9 {
                x /= 2;
            }
            x
        };
        spin(x)
    }
    #[speculative(helper)]
    fn assist(x: u64) -> u64 {
        x + 1
    }
    #[speculative(pure)]
    fn vouched(x: u64) -> u64 {
        work(x)
    }
    builder(Mode::Always).build().run(|| wrapper(1));
    for _ in 0..2 {
        let runtime = builder(Mode::Always).report(true).build();
        runtime.run(|| hidden(wrapper(1) ^ wrapper(2)));
        let text = runtime.report().unwrap().to_string();
        assert!(
            text.contains(&format!("wrapper at {}:{LINE} is marked", file!())),
            "{text}"
        );
        assert_eq!(text.matches("has no site").count(), 2, "{text}");
    }
    let runtime = builder(Mode::Always).report(true).build();
    runtime.run(|| apart(&mut [1; 10]));
    assert!(!runtime.report().unwrap().to_string().contains("no site"));
}
