//! Draws a grid of small charts with labelled axes.

use crate::histogram::Histogram;
use crate::text::{printable, rounded, to_scale};

const COLUMNS: usize = 3;
const PANEL: (f64, f64) = (360.0, 240.0);
/// Where the axes lie within a panel.
const LEFT: f64 = 76.0;
const RIGHT: f64 = 336.0;
const TOP: f64 = 18.0;
const BOTTOM: f64 = 190.0;
const LONGEST_NAME: usize = 40;
const INK: &str = r##"fill="#cfe1f5" stroke="#1f62ad" stroke-width="1.5" stroke-linejoin="round""##;

pub struct Panel {
    pub name: String,
    pub shape: Shape,
}

pub enum Shape {
    /// Points of a density, from left to right.
    Curve(Vec<(f64, f64)>),
    /// A Boolean, with its probability of being true.
    Bars {
        probability: f64,
    },
    Masses(Histogram),
    Note([String; 3]),
}

/// Maps an interval of values to an interval of pixels.
struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    /// The upright axis that spans 0 and all the values.
    fn upright(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values.fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)));
        Self { values: (low * 1.05, if high > low { high * 1.05 } else { 1.0 }), pixels: (BOTTOM, TOP) }
    }

    fn pixel(&self, value: f64) -> f64 {
        self.pixels.0 + (value - self.values.0) / (self.values.1 - self.values.0) * (self.pixels.1 - self.pixels.0)
    }

    /// As many ticks as have room side by side, and at most `most` steps.
    fn roomy_ticks(&self, most: f64) -> Vec<(f64, String)> {
        let roomy = |ticks: &Vec<(f64, String)>| ticks.iter().all(|tick| tick.1.len() * ticks.len() <= 36);
        let ticks = |steps: f64| self.ticks(steps.min(most));
        [7.0, 4.0].map(ticks).into_iter().find(roomy).unwrap_or_else(|| ticks(2.0))
    }

    /// Round values with their labels, at most `most` steps apart from end to end.
    fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        let (low, high) = self.values;
        let least_step = (high - low) / most * (1.0 - 1e-9);
        let decade = libm::pow(10f64, libm::log10(least_step).floor());
        let step = [1.0, 2.0, 5.0].iter().map(|unit| unit * decade).find(|&step| step >= least_step);
        let step = step.unwrap_or(10.0 * decade);
        let first = (low / step - 1e-6).ceil();
        let values = (0..=most as u32).map(|index| (first + f64::from(index)) * step);
        values.filter(|&value| value <= high + 1e-6 * step).map(|v| (self.pixel(v), to_scale(v, step, 2))).collect()
    }
}

pub fn draw(panels: &[Panel]) -> String {
    let columns = if panels.len() == 4 { 2 } else { panels.len().min(COLUMNS) };
    let (width, height) = (PANEL.0 * columns as f64, PANEL.1 * panels.len().div_ceil(columns) as f64);
    let size = format!(r#"width="{width}" height="{height}""#);
    let mut lines = vec![
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}""#),
        r##"  font-family="sans-serif" font-size="11" text-anchor="middle" fill="#222">"##.into(),
        format!(r#"<title>Marginal distributions</title><rect {size} fill="white"/>"#),
    ];
    for (index, panel) in panels.iter().enumerate() {
        let (x, y) = (PANEL.0 * (index % columns) as f64, PANEL.1 * (index / columns) as f64);
        lines.push(format!(r#"<g transform="translate({x} {y})">"#));
        let middle = (LEFT + RIGHT) / 2.0;
        match &panel.shape {
            Shape::Curve(points) => curve(points, &mut lines),
            Shape::Bars { probability } => bars(*probability, &mut lines),
            Shape::Masses(histogram) => masses(histogram, &mut lines),
            Shape::Note(note) => {
                lines.extend(note.iter().zip([90.0, 110.0, 126.0]).map(|(n, y)| text(middle, y, "", n)))
            }
        }
        let name = match panel.name.char_indices().nth(LONGEST_NAME) {
            Some((cut, _)) => format!("{}…", &panel.name[..cut]),
            None => panel.name.clone(),
        };
        lines.extend([text(middle, BOTTOM + 36.0, r#" font-size="13" font-weight="bold""#, &name), "</g>".into()]);
    }
    lines.join("\n") + "\n</svg>\n"
}

fn curve(points: &[(f64, f64)], lines: &mut Vec<String>) {
    let (low, high) = (points[0].0, points[points.len() - 1].0);
    let margin = 0.03 * (high - low);
    let x = Axis { values: (low - margin, high + margin), pixels: (LEFT, RIGHT) };
    let y = Axis::upright(points.iter().map(|point| point.1));
    axes(&x.roomy_ticks(f64::INFINITY), &y, "density", lines);

    let closed = [(low, 0.0)].into_iter().chain(points.iter().copied()).chain([(high, 0.0)]);
    let mut corners: Vec<String> = closed.map(|(a, b)| format!("{:.2},{:.2}", x.pixel(a), y.pixel(b))).collect();
    corners.dedup();
    lines.push(format!(r#"<polyline {INK} fill-opacity="0.8" points="{}"/>"#, corners.join(" ")));
}

fn masses(histogram: &Histogram, lines: &mut Vec<String>) {
    let Histogram { low, width, probabilities, .. } = histogram;
    let x = Axis { values: (low - 0.5, low + width * probabilities.len() as f64 - 0.5), pixels: (LEFT, RIGHT) };
    let y = Axis::upright(probabilities.iter().copied());
    axes(&x.roomy_ticks(x.values.1 - x.values.0), &y, "probability", lines);
    for (run, probability) in probabilities.iter().enumerate().filter(|(_, probability)| **probability != 0.0) {
        let [left, right] = [0.15, 0.85].map(|part| x.pixel(x.values.0 + width * (run as f64 + part)));
        let (base, top) = (y.pixel(0.0), y.pixel(*probability));
        lines.push(format!(r#"<path {INK} d="M{left:.2} {base:.2}V{top:.2}H{right:.2}V{base:.2}"/>"#));
    }
}

fn bars(probability: f64, lines: &mut Vec<String>) {
    let x = Axis { values: (0.0, 4.0), pixels: (LEFT, RIGHT) };
    let y = Axis::upright([1.05, probability, 1.0 - probability].into_iter());
    let bars = [(x.pixel(1.0), "false", 1.0 - probability), (x.pixel(3.0), "true", probability)];
    axes(&bars.map(|(centre, label, _)| (centre, label.into())), &y, "probability", lines);
    for (centre, _, value) in bars {
        let (left, base, top) = (centre - 35.0, y.pixel(0.0), y.pixel(value));
        lines.push(format!(r#"<path {INK} d="M{left} {base:.2}V{top:.2}h70V{base:.2}"/>"#));
        lines.push(text(centre, top.min(base) - 5.0, "", &rounded(value, 3)));
    }
}

fn axes(x_ticks: &[(f64, String)], y: &Axis, y_label: &str, lines: &mut Vec<String>) {
    for (pixel, label) in y.ticks(5.0) {
        lines.push(format!(r##"<path stroke="#e4e4e4" d="M{LEFT} {pixel:.2}H{RIGHT}"/>"##));
        lines.push(text(LEFT - 6.0, pixel + 4.0, r#" text-anchor="end""#, &label));
    }
    for (pixel, label) in x_ticks {
        lines.push(format!(r##"<path stroke="#555" d="M{pixel:.2} {BOTTOM}v4"/>"##));
        lines.push(text(*pixel, BOTTOM + 17.0, "", label));
    }
    lines.push(format!(r##"<path stroke="#555" fill="none" d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}"/>"##));
    lines.push(text(-(TOP + BOTTOM) / 2.0, 20.0, r#" transform="rotate(-90)" font-size="12""#, y_label));
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    let content = printable(content).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text x="{x:.2}" y="{y:.2}"{attributes}>{content}</text>"#)
}
