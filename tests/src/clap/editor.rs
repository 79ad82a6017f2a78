//! A plugin's editor, open inside a window of the host.

use std::time::{Duration, Instant};

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use clack_host::events::spaces::CoreEventSpace;

use super::Instance;
use crate::census::running_threads;
use crate::screen::{Picture, Screen};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);
const PAUSE: Duration = Duration::from_millis(10);

/// What an editor has told the host, with the parameter's ID.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heard {
    /// A gesture begins.
    Begin(u32),
    /// A value, on the parameter's CLAP range.
    Value(u32, f64),
    /// The gesture ends.
    End(u32),
}

/// An open editor of an active plugin. Dropping it closes the window.
pub struct Editor<'a> {
    /// The plugin, which can still be played and asked.
    pub plugin: &'a mut Instance,
    /// All that the host has been told so far.
    pub heard: Vec<Heard>,
    /// Played again and again while the editor is waited for. Without it no audio is processed.
    pub sound: Vec<Vec<f32>>,
    screen: &'a Screen,
    parent: u32,
    size: [u16; 2],
    played_frames: usize,
}

impl Instance {
    /// Opens the editor in a new window. Returns that, and its size.
    pub(super) fn show_editor(&mut self, screen: &Screen) -> (u32, [u16; 2]) {
        let (gui, handle) = self.extension::<PluginGui>();
        let configuration = GuiConfiguration { api_type: GuiApiType::X11, is_floating: false };
        gui.create(&handle, configuration).expect("an editor");
        let size = pixels(gui.get_size(&handle).expect("a size"));
        let parent = screen.create_window(size);
        #[allow(unsafe_code)]
        // SAFETY: the window is destroyed only after the editor.
        unsafe { gui.set_parent(&handle, Window::from_x11_handle(parent.into())) }
            .expect("a parent");
        gui.show(&handle).expect("the editor shows");
        (parent, size)
    }

    pub(super) fn destroy_editor(&mut self, screen: &Screen, parent: u32) {
        let (gui, handle) = self.extension::<PluginGui>();
        gui.destroy(&handle);
        screen.destroy_window(parent);
    }

    /// Opens the editor, and returns when it has drawn itself.
    pub fn open_editor<'a>(&'a mut self, screen: &'a Screen) -> Editor<'a> {
        let (parent, size) = self.show_editor(screen);
        let mut editor = Editor {
            plugin: self,
            heard: Vec::new(),
            sound: Vec::new(),
            screen,
            parent,
            size,
            played_frames: 0,
        };
        editor.wait_until("a first frame", |_| {
            screen.picture([200, 40]).pixels.iter().any(|it| it[0] > 150)
        });
        editor
    }
}

fn pixels(size: GuiSize) -> [u16; 2] {
    [size.width as u16, size.height as u16]
}

impl Editor<'_> {
    /// The window's size in pixels.
    pub fn size(&self) -> [u16; 2] {
        self.size
    }

    /// Resizes the window as a host's frame does.
    pub fn resize(&mut self, [width, height]: [u16; 2]) {
        let (gui, handle) = self.plugin.extension::<PluginGui>();
        let size = GuiSize { width: width.into(), height: height.into() };
        let size = gui.adjust_size(&handle, size).expect("a size");
        self.size = pixels(size);
        self.screen.resize_window(self.parent, self.size);
        gui.set_size(&handle, size).expect("the editor takes the size");
    }

    /// One turn of the host's main loop.
    fn turn(&mut self) {
        std::thread::sleep(PAUSE);
        self.plugin.serve_requests();
        let asked =
            self.plugin.plugin.access_shared_handler(|it| it.size.lock().expect("no panic").take());
        if let Some(size) = asked {
            self.size = pixels(size);
            self.screen.resize_window(self.parent, self.size);
        }
        if let Some(length) = self.sound.first().map(Vec::len) {
            let start = self.played_frames % length;
            let part = start..length.min(start + 1024);
            let inputs: Vec<_> = self.sound.iter().map(|it| it[part.clone()].to_vec()).collect();
            self.plugin.render(&inputs, &[]);
            self.played_frames += part.len();
        } else {
            self.plugin.apply(&[]);
        }
        let events = &mut self.plugin.audio.as_mut().expect("the plugin is active").heard;
        self.heard.extend(events.iter().filter_map(|event| match event.as_core_event()? {
            CoreEventSpace::ParamGestureBegin(it) => Some(Heard::Begin(it.param_id()?.get())),
            CoreEventSpace::ParamValue(it) => Some(Heard::Value(it.param_id()?.get(), it.value())),
            CoreEventSpace::ParamGestureEnd(it) => Some(Heard::End(it.param_id()?.get())),
            _ => None,
        }));
        events.clear();
    }

    /// Runs the host for a while. A test should rather [`wait_until`](Self::wait_until).
    pub fn wait(&mut self, seconds: f64) {
        let start = Instant::now();
        while start.elapsed().as_secs_f64() < seconds {
            self.turn();
        }
    }

    /// Runs the host until `has_happened`.
    pub fn wait_until(&mut self, what: &str, mut has_happened: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        while !has_happened(self) {
            assert!(
                start.elapsed() < PATIENCE,
                "waited in vain for {what}; heard {:?}",
                self.heard
            );
            self.turn();
        }
    }

    /// Runs the host until the editor has had `seconds` with nothing to do, so that it has drawn a
    /// frame for the last input however busy the machine is. One that never rests gets ten times that.
    fn settle(&mut self, seconds: f64) {
        let (start, mut idle_turns) = (Instant::now(), 0);
        while (PAUSE * idle_turns).as_secs_f64() < seconds
            && start.elapsed().as_secs_f64() < 10.0 * seconds
        {
            self.turn();
            idle_turns += u32::from(running_threads() <= 1);
        }
    }

    /// Clicks on a pixel.
    pub fn click(&mut self, place: [i16; 2]) {
        self.screen.point_at(place);
        self.settle(0.1);
        self.screen.button(true);
        self.screen.button(false);
        self.settle(0.4);
    }

    /// Drags from one pixel to another, in a few steps.
    pub fn drag(&mut self, from: [i16; 2], to: [i16; 2]) {
        self.screen.point_at(from);
        self.settle(0.1);
        self.screen.button(true);
        for step in 1..=4 {
            self.settle(0.1);
            self.screen
                .point_at([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * step / 4));
        }
        self.settle(0.1);
        self.screen.button(false);
        self.settle(0.1);
    }

    /// See [`Screen::type_text`].
    pub fn type_text(&mut self, text: &str) {
        self.screen.type_text(text);
        self.settle(0.3);
    }

    /// What the window shows.
    pub fn picture(&self) -> Picture {
        self.screen.picture(self.size)
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        self.plugin.destroy_editor(self.screen, self.parent);
    }
}
