//! The window around a plugin's pages. None of it is generic, so all classes share one copy.
//!
//! ```text
//! type Editor = periphon_plugin_kit::editor::Editor;
//!
//! fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Editor> {
//!     let parameters = self.parameters.clone();
//!     Some(Editor::new(C::NAME, &self.parameters.window, move |ui, host| {
//!         header(ui, "Gain", &[], &mut 0, |_| ());
//!         body(ui, |ui| knob_strip(ui, &mut parameters.bank.edit(host), ""));
//!     }))
//! }
//! ```

mod dialog;
mod farewell;
mod host;
mod support;
mod window;

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use egui::{CursorIcon, Id, Rect, Sense, Ui, Vec2, ViewportCommand, vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, create_egui_editor,
};
use periphon_ui::{Severity, files, status_bar, theme};

use self::dialog::SystemDialog;
use self::farewell::{Farewell, Presence};
pub use self::host::Host;
pub(crate) use self::window::EditNotice;
pub use self::window::{Geometry, Window};
use crate::lock;

/// What pages are drawn for until the host names a rate.
pub(crate) const USUAL_SAMPLE_RATE: f64 = 48_000.0;
/// The shortest time between the frames that automation and meters ask for.
const FRAME: Duration = Duration::from_millis(25);
/// The longest, which bounds how late news from other threads appears.
const HEARTBEAT: Duration = Duration::from_millis(300);

type View = Mutex<Box<dyn FnMut(&mut Ui, &Host) + Send>>;

/// A plugin's `type Editor`.
pub struct Editor {
    title: &'static str,
    window: Window,
    view: Arc<View>,
    farewell: Farewell,
}

impl Editor {
    /// `view` draws a frame, on the window's own thread. If it panics, the window says so and the
    /// host goes on.
    pub fn new(
        title: &'static str,
        window: &Window,
        view: impl FnMut(&mut Ui, &Host) + Send + 'static,
    ) -> Self {
        Self {
            title,
            window: window.clone(),
            view: Arc::new(Mutex::new(Box::new(view))),
            farewell: Farewell::default(),
        }
    }
}

impl nice_plug::editor::Editor for Editor {
    type Handle = EguiEditorHandle;

    /// The framework's editor cannot be given a new size, so each opening has a new one.
    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale: Option<f64>,
        context: GuiContext,
        methods: Option<HostMethods>,
    ) -> Result<SpawnedEditor<EguiEditorHandle>, Box<dyn Error>> {
        support::check()?;
        let presence = Some(self.farewell.begin());
        let Geometry { size: [width, height], scale } = *lock(&self.window.0.geometry);
        let state = EguiEditorState::from_size(LogicalSize::new(width, height), scale);
        let settings = EguiNiceSettings::new()
            .with_tile(self.title)
            .with_resize_hint(self.resize_hint())
            .with_repaint_poll_interval(FRAME);
        let session = Session {
            window: self.window.clone(),
            view: Arc::clone(&self.view),
            host: Host::new(context.clone(), self.window.0.edit_notice.get().cloned()),
            dialog: Arc::default(),
            fault: None,
            presence,
        };
        let editor = create_egui_editor(state, self.window.0.repaint.clone(), settings, session);
        editor.ok_or("there is no editor")?.spawn(
            parent,
            wait_for_parent,
            fallback_scale,
            context,
            methods,
        )
    }

    fn size(&self) -> NativeSize<u32> {
        let Geometry { size: [width, height], scale } = *lock(&self.window.0.geometry);
        let size = LogicalSize::new(width * scale, height * scale);
        NativeSize::from_size(size.into(), *lock(&self.window.0.system_scale))
    }

    fn resize_hint(&self) -> ResizeHint {
        let scale = lock(&self.window.0.geometry).scale.min(1.0);
        let [width, height] = self.window.0.least_size.map(|points| points * scale);
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(width, height))
    }
}

/// From the opening of a window to its closing.
struct Session {
    window: Window,
    view: Arc<View>,
    host: Host,
    dialog: Arc<SystemDialog>,
    fault: Option<String>,
    presence: Option<Presence>,
}

impl NiceEguiApp for Session {
    fn build(
        &mut self,
        context: egui::Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        self.presence.take().into_iter().for_each(Presence::end_with_this_thread);
        theme::install(&context);
        files::set_dialog(&context, self.dialog.clone());
        frame.set_clear_color(theme::BACKGROUND.into());
        *lock(&self.window.0.system_scale) = frame.baseview_window().size().scale_factor;
        self.window.0.is_open.store(true, Ordering::Relaxed);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        if let Some(fault) = &self.fault {
            status_bar(ui, Severity::Error, fault);
            return;
        }
        if self.dialog.take_failure() {
            self.host.complain("The system's file dialog did not open; type the path instead.");
        }
        let complaint = self.host.complaint.take();
        self.host.complaint.replace(complaint.filter(|text| {
            !status_bar(ui, Severity::Error, text).on_hover_text("Click to dismiss").clicked()
        }));
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| lock(&self.view)(ui, &self.host))) {
            let cause = panic.downcast_ref::<String>().map(String::as_str);
            let cause = cause.or(panic.downcast_ref().copied()).unwrap_or("no cause is known");
            self.fault = Some(format!(
                "The editor has failed ({cause}). The sound goes on; close this window and open it again."
            ));
        }
        resize_corner(ui, self.window.0.least_size.into());
        if self.fault.is_some() || !ui.input(|input| input.pointer.any_down()) {
            self.host.end_where(|_| true);
        }
        ui.ctx().request_repaint_after(HEARTBEAT);
    }

    fn resized(&mut self, size: WindowSize) {
        let mut geometry = lock(&self.window.0.geometry);
        geometry.size = [size.logical.width as f32, size.logical.height as f32];
        *lock(&self.window.0.system_scale) = size.scale_factor / f64::from(geometry.scale);
    }

    fn zoom_factor_changed(&mut self, scale: f32) {
        lock(&self.window.0.geometry).scale = scale;
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.window.0.is_open.store(false, Ordering::Relaxed);
        // The framework panics if the host has destroyed the instance before its window.
        crate::survive(|| self.host.end_where(|_| true));
    }
}

/// Not every host puts a resizable frame around a plugin.
fn resize_corner(ui: &Ui, least_size: Vec2) {
    let corner = ui.ctx().content_rect().max;
    let grip = Rect::from_min_max(corner - Vec2::splat(14.0), corner);
    let response = ui.interact(grip, Id::unique("resize corner"), Sense::DRAG);
    let colour = if response.hovered() { theme::TEXT } else { theme::FAINT };
    for length in [6.0, 10.0] {
        ui.painter()
            .line_segment([corner - vec2(length, 2.0), corner - vec2(2.0, length)], (1.0, colour));
    }
    if let Some(pointer) =
        response.interact_pointer_pos().filter(|_| response.drag_delta() != Vec2::ZERO)
    {
        let size = (pointer.to_vec2() + grip.size() / 2.0).max(least_size).round();
        ui.ctx().send_viewport_cmd(ViewportCommand::InnerSize(size));
    }
    response.on_hover_cursor(CursorIcon::ResizeNwSe);
}
