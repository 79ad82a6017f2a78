//! One dark theme for the suite: colours, type and spacing.

use std::sync::Arc;

use damascene_fonts_inter::INTER_VARIABLE;
use egui::style::WidgetVisuals;
use egui::{
    Color32, Context, FontData, FontDefinitions, FontFamily, FontId, Margin, Shadow, Stroke,
    TextStyle, Theme, Visuals, vec2,
};

/// Behind everything.
pub const BACKGROUND: Color32 = Color32::from_rgb(0x12, 0x14, 0x19);
/// Plots, fields and other things that are sunk in.
pub const WELL: Color32 = Color32::from_rgb(0x0c, 0x0e, 0x12);
/// Panels and the header.
pub const PANEL: Color32 = Color32::from_rgb(0x1b, 0x1e, 0x26);
/// Buttons and dials.
pub const RAISED: Color32 = Color32::from_rgb(0x2a, 0x2f, 0x3b);
/// The same under the pointer.
pub const HOVERED: Color32 = Color32::from_rgb(0x37, 0x3e, 0x4d);
/// Borders and the main lines of a grid.
pub const LINE: Color32 = Color32::from_rgb(0x2b, 0x30, 0x3c);
/// The fine lines of a grid.
pub const GRID: Color32 = Color32::from_rgb(0x18, 0x1c, 0x24);
/// Values and running text.
pub const TEXT: Color32 = Color32::from_rgb(0xe6, 0xe9, 0xf0);
/// Names of controls.
pub const MUTED: Color32 = Color32::from_rgb(0x9b, 0xa3, 0xb4);
/// Scales and hints.
pub const FAINT: Color32 = Color32::from_rgb(0x6b, 0x74, 0x87);
/// What is on, chosen or being edited.
pub const ACCENT: Color32 = Color32::from_rgb(0x45, 0xd0, 0xc5);
/// A second curve beside one in [`ACCENT`].
pub const SECOND: Color32 = Color32::from_rgb(0xb0, 0x94, 0xff);
/// Needs a look. Also solo.
pub const WARNING: Color32 = Color32::from_rgb(0xf5, 0xb8, 0x4f);
/// Has failed or clipped. Also mute.
pub const ERROR: Color32 = Color32::from_rgb(0xff, 0x6b, 0x6b);

/// Between panels, and around them.
pub const GAP: f32 = 8.0;
/// The height of a field or a button.
pub const ROW: f32 = 22.0;
/// Of the corners of fields and buttons. Panels have twice this.
pub const RADIUS: f32 = 4.0;

/// Scales and captions.
pub const SMALL: FontId = FontId::proportional(10.5);
/// Names and values of controls.
pub const LABEL: FontId = FontId::proportional(11.5);
/// Running text.
pub const BODY: FontId = FontId::proportional(12.5);
/// The name of a plugin or a page.
pub const HEADING: FontId = FontId::proportional(15.5);

/// The colour of an object, a band or a curve. Neighbours differ in hue and in lightness.
pub fn object_colour(index: usize) -> Color32 {
    const COLOURS: [u32; 12] = [
        0x45d0c5, 0xff9a5c, 0xb094ff, 0xf2d45c, 0x5ca8ff, 0xff7eb0, 0x8fdc6e, 0xff6b6b, 0x7fdcff,
        0xdd8cf0, 0xd9b38c, 0xb4c0d9,
    ];
    let [_, red, green, blue] = COLOURS[index % COLOURS.len()].to_be_bytes();
    Color32::from_rgb(red, green, blue)
}

/// Gives a window the theme. Call it once.
pub fn install(context: &Context) {
    let mut fonts = FontDefinitions::default();
    fonts.font_data.insert("Inter".into(), Arc::new(FontData::from_static(INTER_VARIABLE)));
    fonts.families.entry(FontFamily::Proportional).or_default().insert(0, "Inter".into());
    fonts.families.entry(FontFamily::Monospace).or_default().push("Inter".into());
    context.set_fonts(fonts);
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        style.text_styles.extend([
            (TextStyle::Small, SMALL),
            (TextStyle::Body, BODY),
            (TextStyle::Button, BODY),
            (TextStyle::Heading, HEADING),
            (TextStyle::Monospace, FontId::monospace(11.5)),
        ]);
        style.spacing.item_spacing = vec2(GAP, 6.0);
        style.spacing.button_padding = vec2(9.0, 3.0);
        style.spacing.interact_size = vec2(ROW, ROW);
        style.spacing.menu_margin = Margin::same(6);
        style.spacing.tooltip_width = 300.0;
        style.spacing.combo_height = 420.0;
        // A page that goes on below the window must show that it does.
        style.spacing.scroll.dormant_handle_opacity = 0.35;
        style.interaction.selectable_labels = false;
        style.visuals = visuals();
    });
}

fn visuals() -> Visuals {
    let widget = |fill, border, text| WidgetVisuals {
        bg_fill: fill,
        weak_bg_fill: fill,
        bg_stroke: Stroke::new(1.0, border),
        corner_radius: RADIUS.into(),
        fg_stroke: Stroke::new(1.0, text),
        expansion: 0.0,
    };
    let mut visuals = Visuals::dark();
    visuals.widgets.noninteractive = widget(PANEL, LINE, TEXT);
    visuals.widgets.inactive = widget(RAISED, Color32::TRANSPARENT, TEXT);
    visuals.widgets.hovered = widget(HOVERED, HOVERED, Color32::WHITE);
    visuals.widgets.active = widget(HOVERED, ACCENT, Color32::WHITE);
    visuals.widgets.open = widget(HOVERED, HOVERED, Color32::WHITE);
    visuals.selection.bg_fill = PANEL.lerp_to_gamma(ACCENT, 0.22);
    visuals.selection.stroke = Stroke::new(1.0, ACCENT);
    visuals.text_cursor.stroke = Stroke::new(1.5, ACCENT);
    visuals.weak_text_color = Some(MUTED);
    visuals.hyperlink_color = ACCENT;
    visuals.faint_bg_color = PANEL.lerp_to_gamma(RAISED, 0.35);
    visuals.extreme_bg_color = WELL;
    visuals.warn_fg_color = WARNING;
    visuals.error_fg_color = ERROR;
    visuals.panel_fill = BACKGROUND;
    visuals.window_fill = PANEL;
    visuals.window_stroke = Stroke::new(1.0, HOVERED);
    visuals.menu_corner_radius = (1.5 * RADIUS).into();
    visuals.popup_shadow =
        Shadow { offset: [0, 6], blur: 18, spread: 0, color: Color32::from_black_alpha(130) };
    visuals.slider_trailing_fill = true;
    visuals
}
