//! The states of a basis and their transitions, as SVG.

use std::f64::consts::TAU;

use super::html::escaped;
use crate::actuarial::states::{Graph, Moves};

const BOX_HEIGHT: f64 = 30.0;
const SIGN_WIDTH: f64 = 7.5;

/// The states stand on an ellipse, so that no arrow passes through a box.
pub fn figure(graph: &Graph, title: &str) -> String {
    let count = graph.names.len();
    let half_widths: Vec<f64> =
        graph.names.iter().map(|name| 10.0 + SIGN_WIDTH * name.chars().count() as f64 / 2.0).collect();
    let widest = half_widths.iter().copied().fold(0.0, f64::max);
    let (width, height) = ((widest * (2.0 + count as f64)).max(440.0), (BOX_HEIGHT * (1.0 + count as f64)).max(280.0));
    let centre = |state: usize| {
        // Each life's death is then one side of a square.
        let place = if graph.moves == Moves::Lives { [0, 1, 3, 2][state] } else { state };
        let angle = TAU * (place as f64 - 0.5) / count as f64;
        [
            width / 2.0 + (width / 2.0 - widest - 4.0) * angle.sin(),
            height / 2.0 - (height / 2.0 - BOX_HEIGHT) * angle.cos(),
        ]
    };
    let mut svg = format!("<svg viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\"><title>{}</title>", escaped(title));
    for (transition, &[from, to]) in graph.transitions.iter().enumerate() {
        let ([x1, y1], [x2, y2]) = (centre(from), centre(to));
        let [dx, dy] = [x2 - x1, y2 - y1].map(|part| part / (x2 - x1).hypot(y2 - y1));
        // An arrow that has one against it keeps to its own side.
        let side = if graph.transitions.contains(&[to, from]) { 6.0 } else { 0.0 };
        let edge = |state: usize| {
            ((half_widths[state] + 5.0) / dx.abs()).min((BOX_HEIGHT / 2.0 + 5.0 + side * dx.abs()) / dy.abs())
        };
        let [x1, y1] = [x1 + dx * edge(from) + dy * side, y1 + dy * edge(from) - dx * side];
        let [x2, y2] = [x2 - dx * edge(to) + dy * side, y2 - dy * edge(to) - dx * side];
        let barb = |turn: f64| format!("{:.1} {:.1}", x2 - 9.0 * dx + turn * dy, y2 - 9.0 * dy - turn * dx);
        let (name, left, right) = (escaped(&graph.arrow(transition)), barb(4.0), barb(-4.0));
        svg += &format!(
            "<path class=\"arrow\" d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}L{left}L{right}L{x2:.1} {y2:.1}\"><title>{name}</title></path>"
        );
    }
    for (state, (name, half)) in graph.names.iter().zip(&half_widths).enumerate() {
        let ([x, y], class) = (centre(state), if graph.in_force().has(state) { "state" } else { "state final" });
        let (left, top, width) = (x - half, y - BOX_HEIGHT / 2.0, 2.0 * half);
        svg += &format!(
            "<rect class=\"{class}\" x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{BOX_HEIGHT}\" rx=\"5\"/>"
        );
        svg += &format!(
            "<text class=\"axis\" x=\"{x:.1}\" y=\"{:.1}\" text-anchor=\"middle\">{}</text>",
            y + 4.5,
            escaped(name)
        );
    }
    format!("<figure><figcaption>{}</figcaption>{svg}</svg></figure>\n", escaped(title))
}
