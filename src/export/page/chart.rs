//! A line chart as SVG.

use super::exhibits::Points;
use super::html::escaped;
use crate::decimal::{Decimal, Unit, tidy};

const WIDTH: f64 = 440.0;
const HEIGHT: f64 = 280.0;
const BOTTOM: f64 = 44.0;
const TOP: f64 = 12.0;
const RIGHT: f64 = 18.0;
/// Lines of up to this many points show each.
const FEW: usize = 30;
const MOST_POINTS: usize = 2000;

pub struct Chart<'a> {
    pub title: &'a str,
    /// The label and the unit of the x axis, and of the y axis.
    pub axes: [(&'a str, Unit); 2],
    pub lines: Vec<(String, &'a Points)>,
    /// A point to single out, with its label.
    pub mark: Option<((f64, f64), String)>,
    /// The range of y, if values beyond it are to be cut off.
    pub window: Option<(f64, f64)>,
}

struct Axis {
    ticks: Vec<f64>,
    low: f64,
    high: f64,
}

impl Axis {
    /// With round ticks. An axis that `widens` goes on to the next tick, unless it has only just passed one.
    fn over(values: impl Iterator<Item = f64> + Clone, widens: bool) -> Option<Self> {
        const SLACK: f64 = 0.25;
        let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
        let pad = if high - low <= 1e-9 * high.abs() { if high == 0.0 { 1.0 } else { 0.1 * high.abs() } } else { 0.0 };
        let (low, high) = (low - pad, high + pad);
        let power = 10_f64.powf(((high - low) / 6.0).log10().floor());
        let step =
            [1.0, 2.0, 5.0, 10.0].map(|digit| digit * power).into_iter().find(|step| (high - low) / step <= 6.0)?;
        let (first, last) = if widens {
            ((low / step + SLACK).floor(), (high / step - SLACK).ceil())
        } else {
            ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor())
        };
        let ticks = (0..=(last - first) as u32).take(12).map(|index| tidy((first + f64::from(index)) * step)).collect();
        Some(if widens {
            Self { ticks, low: low.min(first * step), high: high.max(last * step) }
        } else {
            Self { ticks, low, high }
        })
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }
}

fn label(value: f64, unit: Unit) -> String {
    super::grouped(&Decimal::of(value).in_unit(unit).general()).replace('-', "−") + unit.sign()
}

impl Chart<'_> {
    /// Nothing, if it has no point.
    pub fn figure(&self) -> String {
        let Some(picture) = self.picture() else { return String::new() };
        let key = |(index, (name, _)): (usize, &(String, _))| {
            format!("<li><i class=\"s{}\"></i>{}</li>", index % 8, escaped(name))
        };
        let legend: String = self.lines.iter().enumerate().filter(|_| self.lines.len() > 1).map(key).collect();
        format!(
            "<figure><figcaption>{}</figcaption>{picture}<ul class=\"legend\">{legend}</ul></figure>\n",
            escaped(self.title)
        )
    }

    fn picture(&self) -> Option<String> {
        let points = || self.lines.iter().flat_map(|(_, points)| *points).filter_map(|(x, y)| Some((*x, (*y)?)));
        let is_inside = |y: &f64| self.window.is_none_or(|(low, high)| (low..=high).contains(y));
        let across = Axis::over(points().map(|(x, _)| x), false)?;
        let up =
            Axis::over(points().map(|(_, y)| y).filter(is_inside).chain(self.mark.iter().map(|((_, y), _)| *y)), true)?;
        let [(x_label, x_unit), (y_label, y_unit)] = self.axes;
        let left = 30.0 + 6.6 * up.ticks.iter().map(|tick| label(*tick, y_unit).chars().count()).max()? as f64;
        let (right, floor) = (WIDTH - RIGHT, HEIGHT - BOTTOM);
        let place = |(x, y): (f64, f64)| (left + across.share(x) * (right - left), floor - up.share(y) * (floor - TOP));

        let mut svg =
            format!("<svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\"><title>{}</title>", escaped(self.title));
        for tick in &up.ticks {
            let (y, class) = (place((across.low, *tick)).1, if *tick == 0.0 { "zero" } else { "rule" });
            svg += &format!("<path class=\"{class}\" d=\"M{left:.1} {y:.1}H{right}\"/>");
            svg += &format!(
                "<text x=\"{:.1}\" y=\"{:.1}\" text-anchor=\"end\">{}</text>",
                left - 6.0,
                y + 4.0,
                label(*tick, y_unit)
            );
        }
        let is_crowded = across.ticks.iter().any(|tick| label(*tick, x_unit).chars().count() > 7);
        for tick in across.ticks.iter().step_by(1 + usize::from(is_crowded)) {
            let (x, text) = (place((*tick, up.low)).0, label(*tick, x_unit));
            let anchor = if x + 3.3 * text.chars().count() as f64 > WIDTH { "end" } else { "middle" };
            svg += &format!(
                "<path class=\"zero\" d=\"M{x:.1} {floor}v4\"/><text x=\"{x:.1}\" y=\"{}\" text-anchor=\"{anchor}\">{text}</text>",
                floor + 18.0
            );
        }
        svg += &format!(
            "<text class=\"axis\" x=\"{:.1}\" y=\"{}\" text-anchor=\"middle\">{}</text>",
            f64::midpoint(left, right),
            HEIGHT - 6.0,
            escaped(x_label)
        );
        svg += &format!(
            "<text class=\"axis\" transform=\"translate(13 {}) rotate(-90)\" text-anchor=\"middle\">{}</text>",
            f64::midpoint(TOP, floor),
            escaped(y_label)
        );
        for (index, (_, points)) in self.lines.iter().enumerate() {
            let (mut path, mut dots, mut pen) = (String::new(), String::new(), 'M');
            for (x, y) in points.iter().step_by(points.len().div_ceil(MOST_POINTS).max(1)) {
                let Some((x, y)) = y.filter(is_inside).map(|y| place((*x, y))) else {
                    pen = 'M';
                    continue;
                };
                path += &format!("{}{x:.1} {y:.1}", std::mem::replace(&mut pen, 'L'));
                dots.extend((points.len() <= FEW).then(|| format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2\"/>")));
            }
            svg += &format!("<g class=\"line s{}\"><path d=\"{path}\"/>{dots}</g>", index % 8);
        }
        if let Some((point, words)) = &self.mark {
            let (x, y) = place(*point);
            let (anchor, beside) = if x > 0.65 * WIDTH { ("end", x - 9.0) } else { ("start", x + 9.0) };
            let height = if y < TOP + 24.0 { y + 18.0 } else { y - 9.0 };
            svg += &format!("<circle class=\"mark\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4.5\"/>");
            svg += &format!(
                "<text class=\"answer\" x=\"{beside:.1}\" y=\"{height:.1}\" text-anchor=\"{anchor}\">{}</text>",
                escaped(words)
            );
        }
        Some(svg + "</svg>")
    }
}

/// The range that shows most of a curve, and not only its poles.
pub fn window(curve: &Points, around: f64) -> Option<(f64, f64)> {
    let mut distances: Vec<f64> = curve.iter().filter_map(|(_, y)| Some(((*y)? - around).abs())).collect();
    distances.sort_by(f64::total_cmp);
    let reach = 4.0 * distances.get(distances.len() * 3 / 4)?;
    (reach > 0.0).then_some((around - reach, around + reach))
}
