//! What the object that the host holds shares with the plugin inside the framework.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use nice_plug::prelude::Params;
use nice_plug::wrapper::vst3::vst3::ComWrapper;

use crate::editor::{EditNotice, Window};
use crate::vst3::automation::Automation;
use crate::vst3::drain::Post;

thread_local! {
    /// The framework makes the plugin itself and never shows it, so this is the only way to reach it.
    static RINGING: Cell<Option<Arc<Line>>> = const { Cell::new(None) };
}

#[derive(Default)]
pub(crate) struct Line {
    /// `None` in CLAP.
    pub(crate) automation: Option<ComWrapper<Automation>>,
    pub(crate) edit_notice: Option<EditNotice>,
    pub(crate) is_offline: AtomicBool,
    /// In samples, as of the last activation.
    pub(crate) clap_latency: AtomicU32,
    pub(crate) post: OnceLock<Post>,
}

impl Line {
    /// Connects this line to the plugin that `create` makes.
    pub(crate) fn ring<T>(self, create: impl FnOnce() -> T) -> (Arc<Self>, T) {
        let line = Arc::new(self);
        RINGING.set(Some(Arc::clone(&line)));
        let created = create();
        RINGING.take();
        (line, created)
    }

    /// The line of the plugin that is being made.
    pub(crate) fn pick_up(post: Post, parameters: Arc<dyn Params>, window: &Window) -> Arc<Self> {
        let line = RINGING.take().unwrap_or_default();
        line.post.get_or_init(|| post);
        line.edit_notice.iter().for_each(|notice| window.report_edits_to(notice));
        if let Some(automation) = &line.automation {
            automation.take_over(parameters, window);
        }
        line
    }

    pub(crate) fn is_offline(&self) -> bool {
        self.is_offline.load(Ordering::Relaxed)
    }
}
