//! A private X server, and a pointer, a keyboard and a camera for it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt as _};
use x11rb::protocol::xtest::ConnectionExt as _;
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

/// Set in a process that was started under a server of its own.
const INSIDE: &str = "PERIPHON_PRIVATE_DISPLAY";

/// Runs the calling test again, alone in a process under a new Xvfb, and there runs `test`. Windows
/// find their display in the environment, and counts of threads and memory mean something only there.
pub fn alone(test: impl FnOnce(&Screen)) {
    let name = std::thread::current().name().expect("a test's thread").to_owned();
    let arguments = [name, "--exact".into(), "--nocapture".into(), "--include-ignored".into()];
    assert!(again(arguments, test), "the test failed in its own process");
}

/// Runs this program again with `arguments` under a new Xvfb, and there runs `work`. Returns
/// whether that succeeded.
pub fn again(arguments: impl IntoIterator<Item = String>, work: impl FnOnce(&Screen)) -> bool {
    if std::env::var_os(INSIDE).is_some() {
        work(&Screen::connect());
        return true;
    }
    let mut program = Command::new(std::env::current_exe().expect("this program"));
    under_xvfb(program.args(arguments)).success()
}

fn under_xvfb(program: &mut Command) -> ExitStatus {
    let mut server = Command::new("Xvfb")
        .args(["-displayfd", "1", "-screen", "0", "2800x1800x24", "-nolisten", "tcp", "-terminate"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .expect("Xvfb is needed; `cargo xtask test` installs it");
    let mut number = String::new();
    BufReader::new(server.stdout.take().expect("a pipe"))
        .read_line(&mut number)
        .expect("a display");
    let display = format!(":{}", number.trim());
    // With `-terminate` the server tidies up and ends when its last client goes: this one.
    let last_client = x11rb::connect(Some(&display)).expect("Xvfb has started");
    let status = program
        .envs([
            ("DISPLAY", &*display),
            (INSIDE, "1"),
            ("LIBGL_ALWAYS_SOFTWARE", "1"),
            ("LP_NUM_THREADS", "0"),
        ])
        .env("DBUS_SESSION_BUS_ADDRESS", "disabled:")
        .env_remove("WAYLAND_DISPLAY")
        .status();
    drop(last_client);
    server.wait().expect("Xvfb ends");
    status.expect("the program starts")
}

/// A picture of a part of the screen.
#[derive(PartialEq)]
pub struct Picture {
    size: [u16; 2],
    /// Red, green and blue, row by row.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// Writes it as a PNG file.
    pub fn save(&self, path: &Path) {
        let file = std::fs::File::create(path)
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let mut encoder = png::Encoder::new(file, self.size[0].into(), self.size[1].into());
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::High);
        let mut writer = encoder.write_header().expect("a header");
        writer.write_image_data(self.pixels.as_flattened()).expect("the picture is written");
    }
}

/// A connection to the private server. There is no window manager, and windows open at the origin.
pub struct Screen {
    connection: RustConnection,
    root: u32,
}

impl Screen {
    fn connect() -> Self {
        let (connection, number) = x11rb::connect(None).expect("the private display");
        Self { root: connection.setup().roots[number].root, connection }
    }

    pub(crate) fn create_window(&self, [width, height]: [u16; 2]) -> u32 {
        let (id, class) =
            (self.connection.generate_id().expect("an ID"), xproto::WindowClass::INPUT_OUTPUT);
        self.connection
            .create_window(0, id, self.root, 0, 0, width, height, 0, class, 0, &Default::default())
            .expect("a window");
        self.connection.map_window(id).expect("a window");
        self.connection.sync().expect("the server");
        id
    }

    pub(crate) fn resize_window(&self, id: u32, [width, height]: [u16; 2]) {
        let size =
            xproto::ConfigureWindowAux::new().width(u32::from(width)).height(u32::from(height));
        self.connection.configure_window(id, &size).expect("a window");
        self.connection.sync().expect("the server");
    }

    pub(crate) fn destroy_window(&self, id: u32) {
        self.connection.destroy_window(id).expect("a window");
        self.connection.sync().expect("the server");
    }

    /// How many windows there are at the top level.
    pub fn windows(&self) -> usize {
        self.connection
            .query_tree(self.root)
            .expect("the server")
            .reply()
            .expect("a tree")
            .children
            .len()
    }

    pub(crate) fn picture(&self, size: [u16; 2]) -> Picture {
        let image = self.connection.get_image(
            xproto::ImageFormat::Z_PIXMAP,
            self.root,
            0,
            0,
            size[0],
            size[1],
            !0,
        );
        let bytes = image.expect("the server").reply().expect("the window fits the screen").data;
        Picture { size, pixels: bytes.chunks_exact(4).map(|it| [it[2], it[1], it[0]]).collect() }
    }

    fn fake(&self, kind: u8, detail: u8, [x, y]: [i16; 2]) {
        self.connection.xtest_fake_input(kind, detail, 0, self.root, x, y, 0).expect("XTEST");
        self.connection.sync().expect("the server");
    }

    /// Moves the pointer to a pixel.
    pub fn point_at(&self, place: [i16; 2]) {
        self.fake(xproto::MOTION_NOTIFY_EVENT, 0, place);
    }

    /// Presses or releases the left button.
    pub fn button(&self, is_down: bool) {
        self.fake(
            if is_down { xproto::BUTTON_PRESS_EVENT } else { xproto::BUTTON_RELEASE_EVENT },
            1,
            [0, 0],
        );
    }

    /// Types ASCII text. A line feed is the Enter key.
    pub fn type_text(&self, text: &str) {
        const ENTER: u32 = 0xff0d;
        const SHIFT: u32 = 0xffe1;
        let (first, last) =
            (self.connection.setup().min_keycode, self.connection.setup().max_keycode);
        let map =
            self.connection.get_keyboard_mapping(first, last - first + 1).expect("the server");
        let map = map.reply().expect("a keyboard");
        let find = |symbol: u32| {
            let mut keys = map.keysyms.chunks(map.keysyms_per_keycode.into()).zip(first..=last);
            let found = keys.find(|(symbols, _)| symbols[..2].contains(&symbol));
            found
                .map(|(symbols, code)| (code, symbols[0] != symbol))
                .expect("a key for each character")
        };
        for character in text.chars() {
            let (code, is_shifted) = find(if character == '\n' { ENTER } else { character.into() });
            let codes: Vec<u8> =
                is_shifted.then(|| find(SHIFT).0).into_iter().chain([code]).collect();
            codes.iter().for_each(|&code| self.fake(xproto::KEY_PRESS_EVENT, code, [0, 0]));
            codes.iter().rev().for_each(|&code| self.fake(xproto::KEY_RELEASE_EVENT, code, [0, 0]));
        }
    }
}
