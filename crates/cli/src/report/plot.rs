//! One chart, as SVG with its title and legend in HTML.

use std::ops::Range;

use dynvis_estimator::PointStatus;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::page::escape;

pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const INK: RGBColor = RGBColor(28, 28, 28);
const GREY: RGBColor = RGBColor(150, 150, 150);
pub const SKY: RGBColor = RGBColor(86, 180, 233);
pub const STATUSES: [PointStatus; 4] = [
    PointStatus::Converged,
    PointStatus::Converging,
    PointStatus::Unobservable,
    PointStatus::Outlier,
];
/// In the order of [`STATUSES`].
pub const STATUS_COLOURS: [RGBColor; 4] = [GREEN, SKY, GREY, ORANGE];

/// Plotters places things on whole units, so it gets several to a pixel.
const FINE: u32 = 4;
const SIZE: (u32, u32) = (520, 300);
/// The room for the left and bottom labels, and the margin on the other sides.
const EDGES: (u32, u32, u32) = (66, 42, 14);
/// The part of the bottom edge that names the axis.
pub const LABEL: u32 = 22;

type Points = Vec<(f64, f64)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    /// A thin, pale line, as for an input.
    Faint,
    /// A dashed line, as for the truth.
    Dashes,
    Dots,
    /// A filled outline.
    Area,
    /// A pale one, which may reach beyond the axes.
    Band,
}

struct Layer {
    label: &'static str,
    mark: Mark,
    colour: RGBColor,
    points: Points,
}

pub struct Plot {
    title: String,
    axes: [String; 2],
    layers: Vec<Layer>,
    y_range: Option<Range<f64>>,
    is_map: bool,
    size: (u32, u32),
}

impl Plot {
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            axes: [x.into(), y.into()],
            layers: Vec::new(),
            y_range: None,
            is_map: false,
            size: SIZE,
        }
    }

    /// Replaces the title and the horizontal axis's label, which takes no room if empty.
    pub fn relabelled(mut self, title: &str, x: &str) -> Self {
        (self.title, self.axes[0]) = (title.into(), x.into());
        self
    }

    /// Sets the width and height in pixels.
    pub fn sized(self, width: u32, height: u32) -> Self {
        Self { size: (width, height), ..self }
    }

    /// Gives both axes one scale.
    pub fn map(mut self) -> Self {
        self.is_map = true;
        self
    }

    /// Fixes the vertical axis. What lies beyond is drawn at its edge.
    pub fn y_range(mut self, range: Range<f64>) -> Self {
        self.y_range = Some(padded(range.start, range.end, 0.0));
        self
    }

    /// Adds a layer on top. A line breaks at a NaN; an empty `label` has no legend.
    pub fn with(
        mut self,
        label: &'static str,
        mark: Mark,
        colour: RGBColor,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points: Points = points.into_iter().collect();
        if points.iter().any(is_finite) {
            self.layers.push(Layer { label, mark, colour, points });
        }
        self
    }

    /// A `<figure>`, or nothing if there is nothing to draw.
    pub fn html(&self) -> String {
        let mut svg = String::new();
        if self.layers.is_empty() || self.draw(&mut svg).is_err() {
            return String::new();
        }
        let key = |layer: &Layer| legend_key(layer.label, layer.colour, layer.mark.opacity());
        let legend: String =
            self.layers.iter().filter(|layer| !layer.label.is_empty()).map(key).collect();
        format!(
            "<figure><figcaption><b>{}</b>{legend}</figcaption>{svg}</figure>\n",
            escape(&self.title)
        )
    }

    /// The chart alone, with its top left corner at a place in a larger SVG.
    pub fn svg_at(&self, x: u32, y: u32) -> String {
        let mut svg = String::new();
        if self.layers.is_empty() || self.draw(&mut svg).is_err() {
            return String::new();
        }
        let scale = 1.0 / f64::from(FINE);
        format!("<g transform=\"translate({x} {y}) scale({scale})\">\n{svg}</g>\n")
    }

    /// The title and the legend, as one line of SVG text that starts at a place.
    pub fn svg_caption(&self, x: u32, y: u32) -> String {
        let key = |Layer { label, mark, colour: RGBColor(red, green, blue), .. }: &Layer| {
            let sign = match mark {
                Mark::Dots => "●",
                Mark::Dashes => "- -",
                Mark::Line | Mark::Faint => "▬",
                Mark::Area | Mark::Band => "■",
            };
            format!(
                "<tspan dx=\"12\" fill=\"rgb({red},{green},{blue})\" fill-opacity=\"{}\">{sign}</tspan> {label}",
                mark.opacity()
            )
        };
        let keys: String =
            self.layers.iter().filter(|layer| !layer.label.is_empty()).map(key).collect();
        format!(
            "<text x=\"{x}\" y=\"{y}\" font-size=\"13\"><tspan font-weight=\"bold\">{}</tspan>{keys}</text>\n",
            escape(&self.title)
        )
    }

    fn ranges(&self) -> [Range<f64>; 2] {
        let points =
            || self.layers.iter().flat_map(|layer| &layer.points).filter(|point| is_finite(point));
        let span = |pick: fn(&(f64, f64)) -> f64, margin| {
            let ends = points()
                .map(pick)
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            padded(ends.0, ends.1, margin)
        };
        let x = span(|point| point.0, if self.is_map { 0.04 } else { 0.0 });
        let y = self.y_range.clone().unwrap_or_else(|| span(|point| point.1, 0.04));
        if !self.is_map {
            return [x, y];
        }
        let pixels =
            [self.size.0 - EDGES.0 - EDGES.2, self.size.1 - EDGES.1 - EDGES.2].map(f64::from);
        let per_pixel = ((x.end - x.start) / pixels[0]).max((y.end - y.start) / pixels[1]);
        [(x, pixels[0]), (y, pixels[1])].map(|(range, pixels)| {
            let (middle, half) = (range.start.midpoint(range.end), 0.5 * pixels * per_pixel);
            middle - half..middle + half
        })
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let [x, y] = self.ranges();
        let inside = |&(a, b): &(f64, f64)| (a.clamp(x.start, x.end), b.clamp(y.start, y.end));
        let area = SVGBackend::with_string(svg, (self.size.0 * FINE, self.size.1 * FINE))
            .into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin_top(EDGES.2 * FINE)
            .margin_right(EDGES.2 * FINE)
            .y_label_area_size(EDGES.0 * FINE)
            .x_label_area_size((EDGES.1 - if self.axes[0].is_empty() { LABEL } else { 0 }) * FINE)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .x_labels(7)
            .y_labels(if self.size.1 < SIZE.1 { 4 } else { 6 })
            .x_label_formatter(&|value| tick(*value, &x))
            .y_label_formatter(&|value| tick(*value, &y))
            .max_light_lines(0)
            .set_all_tick_mark_size(3 * FINE)
            .bold_line_style(RGBColor(232, 232, 232).stroke_width(FINE))
            .axis_style(GREY.stroke_width(FINE))
            .label_style(("sans-serif", 15 * FINE))
            .draw()?;
        let area = chart.plotting_area();
        for Layer { mark, colour, points, .. } in &self.layers {
            let style = colour.mix(mark.opacity());
            for piece in points
                .split(|point| point.0.is_nan() || point.1.is_nan())
                .filter(|piece| !piece.is_empty())
            {
                let piece: Points = piece.iter().map(inside).collect();
                match mark {
                    Mark::Area | Mark::Band => area.draw(&Polygon::new(piece, style.filled()))?,
                    Mark::Dashes => {
                        let style = style.stroke_width(5 * FINE / 4);
                        area.draw(&DashedPathElement::new(piece, 6 * FINE, 5 * FINE, style))?;
                    }
                    Mark::Line | Mark::Faint if piece.len() > 1 => {
                        let width = if *mark == Mark::Line { 3 * FINE / 2 } else { FINE };
                        area.draw(&PathElement::new(piece, style.stroke_width(width)))?;
                    }
                    _ => {
                        let radius = if *mark == Mark::Dots && points.len() == 1 {
                            4 * FINE
                        } else {
                            3 * FINE / 2
                        };
                        piece.into_iter().try_for_each(|at| {
                            area.draw(&Circle::new(at, radius, style.filled()))
                        })?;
                    }
                }
            }
        }
        Ok(area.present()?)
    }
}

impl Mark {
    fn opacity(self) -> f64 {
        match self {
            Self::Line | Self::Dashes | Self::Dots | Self::Area => 1.0,
            Self::Faint => 0.4,
            Self::Band => 0.22,
        }
    }
}

pub fn legend_key(label: &str, RGBColor(red, green, blue): RGBColor, opacity: f64) -> String {
    format!("<span><i style=\"background:rgba({red},{green},{blue},{opacity})\"></i>{label}</span>")
}

/// Sizes that plotters can place without overflow.
fn is_finite(&(x, y): &(f64, f64)) -> bool {
    x.abs() < 1e100 && y.abs() < 1e100
}

/// A range with a margin, and wide enough for its ticks to differ.
fn padded(low: f64, high: f64, margin: f64) -> Range<f64> {
    let least = (1e-9 * low.abs().max(high.abs())).max(1e-12);
    let margin =
        if high - low > least { margin * (high - low) } else { (0.05 * high.abs()).max(1e-3) };
    low - margin..high + margin
}

/// A tick's label, with no more digits than the range needs.
fn tick(value: f64, range: &Range<f64>) -> String {
    let decimals = (1.0 - (range.end - range.start).log10().floor()).max(0.0) as usize;
    if decimals > 6 || value.abs() >= 1e9 {
        return format!("{value:.1e}");
    }
    let rounded: f64 = format!("{value:.decimals$}").parse().unwrap_or(value);
    (rounded + 0.0).to_string()
}
