//! Pictures as PNG files.

use std::error::Error;
use std::path::{Path, PathBuf};

use periphon_formats::FileError;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;

/// The value of `--plot`.
pub(crate) fn path(text: &str) -> Result<PathBuf, &'static str> {
    let is_png = text.to_lowercase().ends_with(".png");
    is_png.then(|| text.into()).ok_or("a plot is written as PNG, so end its name with .png")
}

/// Saves what `draw` draws. Its text can be in the font `sans-serif`.
pub(crate) fn save(
    path: &Path,
    (width, height): (u32, u32),
    draw: impl FnOnce(&DrawingArea<BitMapBackend<'_>, Shift>) -> Result<(), Box<dyn Error>>,
) -> Result<(), FileError> {
    let attempt = || -> Result<(), Box<dyn Error>> {
        register_font("sans-serif", FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
            .map_err(|_| "the font is damaged")?;
        let (mut pixels, mut file) = (vec![0; 3 * width as usize * height as usize], Vec::new());
        draw(&BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area())?;
        let mut encoder = png::Encoder::new(&mut file, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(std::fs::write(path, file)?)
    };
    attempt().map_err(|error| FileError::new(path, format!("the plot cannot be saved: {error}")))
}
