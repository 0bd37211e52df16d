//! Draws panels of curves on logarithmic axes as SVG. The panels of a figure share their axes and their legend.

use std::fmt::{Result, Write};

const COLOURS: [&str; 3] = ["#0072b2", "#e69f00", "#009e73"];
const PANEL: [f64; 2] = [240.0, 180.0];
const GAP: [f64; 2] = [30.0, 50.0];
/// The room left of the first panel, and above it.
const MARGIN: [f64; 2] = [75.0, 60.0];

pub struct Panel {
    pub title: String,
    /// One curve for each name in the legend.
    pub curves: Vec<Vec<[f64; 2]>>,
}

pub struct Figure<'a> {
    pub labels: [&'a str; 2],
    pub legend: &'a [&'a str],
    pub columns: usize,
    pub panels: Vec<Panel>,
}

fn text(svg: &mut String, [x, y]: [f64; 2], anchor: &str, content: &str) -> Result {
    writeln!(svg, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{content}</text>"#)
}

fn line(svg: &mut String, points: &[[f64; 2]], colour: &str, width: f64) -> Result {
    let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    writeln!(svg, r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="{width}"/>"#, points.join(" "))
}

fn power_of_ten(exponent: i32) -> String {
    if (-2..=3).contains(&exponent) { 10_f64.powi(exponent).to_string() } else { format!("1e{exponent}") }
}

impl Figure<'_> {
    /// Writes the figure to a file in docs/.
    pub fn save(&self, name: &str) -> std::io::Result<()> {
        let mut svg = String::new();
        self.draw(&mut svg).expect("a string takes any text");
        std::fs::write(format!("{}/docs/{name}", env!("CARGO_MANIFEST_DIR")), svg)
    }

    /// The powers of ten that enclose all points on an axis.
    fn decades(&self, axis: usize) -> [i32; 2] {
        let values =
            || self.panels.iter().flat_map(|panel| panel.curves.iter().flatten()).map(|point| point[axis].log10());
        [values().fold(f64::MAX, f64::min).floor() as i32, values().fold(f64::MIN, f64::max).ceil() as i32]
    }

    fn draw(&self, svg: &mut String) -> Result {
        let counts = [self.columns, self.panels.len().div_ceil(self.columns)];
        let [width, height] = [0, 1].map(|axis| MARGIN[axis] + counts[axis] as f64 * (PANEL[axis] + GAP[axis]));
        let frame = format!(r#"width="{width}" height="{height}""#);
        writeln!(svg, r#"<svg xmlns="http://www.w3.org/2000/svg" {frame} font-family="sans-serif" font-size="12">"#)?;
        writeln!(svg, r#"<rect {frame} fill="white"/>"#)?;
        for (index, (name, colour)) in self.legend.iter().zip(COLOURS).enumerate() {
            let x = MARGIN[0] + 170.0 * index as f64;
            line(svg, &[[x, 18.0], [x + 24.0, 18.0]], colour, 2.0)?;
            text(svg, [x + 30.0, 22.0], "start", name)?;
        }
        let middle = [(width + MARGIN[0] - GAP[0]) / 2.0, (height + MARGIN[1] - GAP[1]) / 2.0];
        text(svg, [middle[0], height - 10.0], "middle", self.labels[0])?;
        writeln!(svg, r#"<g transform="rotate(-90)">"#)?;
        text(svg, [-middle[1], 20.0], "middle", self.labels[1])?;
        writeln!(svg, "</g>")?;
        (0..self.panels.len()).try_for_each(|index| self.draw_panel(svg, index))?;
        writeln!(svg, "</svg>")
    }

    fn draw_panel(&self, svg: &mut String, index: usize) -> Result {
        let (panel, place) = (&self.panels[index], [index % self.columns, index / self.columns]);
        let [left, top] = [0, 1].map(|axis| MARGIN[axis] + place[axis] as f64 * (PANEL[axis] + GAP[axis]));
        let (right, bottom, decades) = (left + PANEL[0], top + PANEL[1], [self.decades(0), self.decades(1)]);
        let offset = |axis: usize, log: f64| {
            let [low, high] = decades[axis].map(f64::from);
            PANEL[axis] * (log - low) / (high - low)
        };
        let ticks = |axis: usize| {
            let [low, high] = decades[axis];
            (low..=high).step_by(1 + (high - low) as usize / 9)
        };
        text(svg, [(left + right) / 2.0, top - 8.0], "middle", &panel.title)?;
        for exponent in ticks(0) {
            let x = left + offset(0, exponent.into());
            line(svg, &[[x, top], [x, bottom]], "#ddd", 1.0)?;
            text(svg, [x, bottom + 16.0], "middle", &power_of_ten(exponent))?;
        }
        for exponent in ticks(1) {
            let y = bottom - offset(1, exponent.into());
            line(svg, &[[left, y], [right, y]], "#ddd", 1.0)?;
            if place[0] == 0 {
                text(svg, [left - 6.0, y + 4.0], "end", &power_of_ten(exponent))?;
            }
        }
        for (curve, colour) in panel.curves.iter().zip(COLOURS) {
            let pixel = |[x, y]: &[f64; 2]| [left + offset(0, x.log10()), bottom - offset(1, y.log10())];
            let pixels: Vec<_> = curve.iter().map(pixel).collect();
            line(svg, &pixels, colour, 2.0)?;
            for [x, y] in pixels.iter().filter(|_| pixels.len() <= 20) {
                writeln!(svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)?;
            }
        }
        Ok(())
    }
}
