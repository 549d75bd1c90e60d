//! The sweep as a picture: a panel for each rate of conflicts.

use super::sweep::{CONFLICTS, CONTENDERS, COSTS};

const COLOURS: [&str; 4] = ["#c8401e", "#8a8a8a", "#2f7ab8", "#3c8f4a"];
/// A panel's width and height, and the room left of it and above it.
const PANEL: (f64, f64) = (200.0, 220.0);
const MARGIN: (f64, f64) = (44.0, 56.0);

type Medians = [[[f64; CONTENDERS.len()]; COSTS.len()]; CONFLICTS.len()];

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!("<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}' fill='{colour}'>{words}</text>\n")
}

pub fn draw(medians: &Medians) -> String {
    let highest = medians
        .as_flattened()
        .as_flattened()
        .iter()
        .fold(2.0, |a: f64, &b| a.max(b));
    let tick = (highest / 5.0 * 2.0).ceil() / 2.0;
    let y = |speedup: f64| MARGIN.1 + PANEL.1 * (1.0 - speedup / (highest * 1.05));
    let (width, height) = (
        CONFLICTS.len() as f64 * (PANEL.0 + MARGIN.0) + 24.0,
        PANEL.1 + MARGIN.1 + 48.0,
    );
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    svg += &text(
        MARGIN.0,
        20.0,
        "start",
        "#222",
        "Speedup over the plain loop",
    );
    svg += &text(
        width / 2.0,
        height - 8.0,
        "middle",
        "#222",
        "cost of an iteration",
    );
    for (n, (name, colour)) in CONTENDERS.iter().zip(COLOURS).enumerate() {
        svg += &text(
            width - 380.0 + 90.0 * n as f64,
            20.0,
            "start",
            colour,
            &format!("● {name}"),
        );
    }
    for (n, (panel, (conflicts, ..))) in medians.iter().zip(CONFLICTS).enumerate() {
        let left = MARGIN.0 + n as f64 * (PANEL.0 + MARGIN.0);
        let x = |cost: f64| {
            left + PANEL.0 * (cost / COSTS[0].0).ln() / (COSTS[COSTS.len() - 1].0 / COSTS[0].0).ln()
        };
        svg += &text(
            left + PANEL.0 / 2.0,
            MARGIN.1 - 8.0,
            "middle",
            "#222",
            &format!("conflicts: {conflicts}"),
        );
        for level in (0..)
            .map(|n| f64::from(n) * tick)
            .take_while(|&level| level <= highest)
        {
            let colour = if level == 1.0 { "#555" } else { "#ddd" };
            svg += &format!(
                "<path d='M{left} {:.1}h{}' stroke='{colour}'/>\n",
                y(level),
                PANEL.0
            );
            svg += &text(
                left - 6.0,
                y(level) + 4.0,
                "end",
                "#555",
                &format!("{level:.1}"),
            );
        }
        for (cost, label) in COSTS
            .into_iter()
            .filter(|(cost, _)| cost.log10().fract() == 0.0)
        {
            svg += &text(x(cost), y(0.0) + 16.0, "middle", "#555", label);
        }
        for (contender, colour) in COLOURS.iter().enumerate().rev() {
            let point = |(cost, speedups): (&(f64, _), &[f64; 4])| {
                format!("{:.1},{:.1}", x(cost.0), y(speedups[contender]))
            };
            let points = COSTS
                .iter()
                .zip(panel)
                .map(point)
                .collect::<Vec<_>>()
                .join(" ");
            let thickness = if contender == 0 { 3.0 } else { 1.5 };
            svg += &format!(
                "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='{thickness}'/>\n"
            );
        }
    }
    svg + "</svg>\n"
}
