//! Validates the file name that the user typed for an export or a report, and starts writing the file.
//!
//! The name is checked while its prompt is still open, so that the user can correct it. The writing happens in the
//! background, so an error there can only be reported afterwards, as a message.

use crate::{
    files::IfExists,
    output::warnings::caveats::incomplete_warning,
    text,
    tui::{
        answers::QuestionContext,
        component::{Request, Requests},
        popups::prompt::{PromptInput, PromptRefusal},
        shared::SharedState,
    },
};
use std::path::PathBuf;

/// A file that is about to be written.
pub struct ExportFile {
    pub path: PathBuf,
    /// An existing file is replaced only if the user has agreed to that.
    pub if_exists: IfExists,
}

impl ExportFile {
    /// Validates the path that was typed into a prompt.
    ///
    /// Refuses a file that this run depends on, such as one of its inputs, and a path whose folder does not exist. If
    /// any other file exists at the path, the refusal asks the user to confirm replacing it.
    pub fn from_input(
        input: &PromptInput<'_>,
        shared: &SharedState,
    ) -> Result<Self, PromptRefusal> {
        let path = expand_home(input.text);

        let open_files = shared.status.files.iter().map(|file| &file.path);
        let protected = shared
            .settings
            .protected
            .clone()
            .with(open_files, "the events that are open");
        if let Some(content) = protected.describe(&path) {
            return Err(format!("That file holds {content}. Choose another name.").into());
        }

        // The parent of a bare file name is empty, and means the current folder.
        if let Some(folder) = path.parent()
            && !folder.as_os_str().is_empty()
            && !folder.is_dir()
        {
            return Err(format!("There is no folder {}.", folder.display()).into());
        }

        if path.exists() && !input.is_confirmed {
            let question = format!("{} exists. Replace it? (y/n)", path.display());
            return Err(PromptRefusal::Confirm(question));
        }

        let if_exists = if input.is_confirmed {
            IfExists::Replace
        } else {
            IfExists::Fail
        };
        Ok(Self { path, if_exists })
    }

    /// Returns the requests that run `write` in the background and report how it went.
    ///
    /// `write` returns how many items it wrote, and `noun` is the singular name of such an item. If events may be
    /// missing at the time of this call, even a successful write is reported as a warning that says why.
    pub fn start_writing(
        self,
        noun: &'static str,
        shared: &SharedState,
        write: impl FnOnce(&Self, &QuestionContext) -> anyhow::Result<usize> + Send + 'static,
    ) -> Requests {
        let caveat = incomplete_warning(&shared.omissions());
        let progress = format!("Writing {}…", self.path.display());

        let job = move |context: &QuestionContext| {
            let count = write(&self, context).map_err(|error| format!("{error:#}"))?;
            let items = text::format_count(count, noun);
            let outcome = format!("Wrote {} with {items}.", self.path.display());
            match caveat {
                Some(caveat) => Err(format!("{outcome} {caveat}")),
                None => Ok(outcome),
            }
        };
        vec![Request::inform(progress), Request::StartJob(Box::new(job))]
    }
}

/// Converts typed text to a path, replacing a leading `~/` with the user's home directory if that is known.
pub fn expand_home(text: &str) -> PathBuf {
    if let Some(relative) = text.strip_prefix("~/")
        && let Some(home) = std::env::home_dir()
    {
        return home.join(relative);
    }
    text.into()
}

/// Returns the help text of a file name prompt, which lists the allowed `extensions` and says if masking is on.
pub fn file_name_advice(extensions: &str, shared: &SharedState) -> String {
    let masking_notice = if shared.settings.masking.is_on() {
        " Personal data will be masked."
    } else {
        ""
    };
    format!("A file name that ends in {extensions}.{masking_notice}")
}
