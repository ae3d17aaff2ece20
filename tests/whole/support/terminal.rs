//! A program in a real pseudo-terminal, and the screen that it draws. The benchmark uses it too.

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};
use std::{
    io::{Read, Write},
    path::Path,
    sync::mpsc::{Receiver, channel},
    time::{Duration, Instant},
};

pub struct Terminal {
    pub master: Box<dyn MasterPty + Send>,
    pub child: Box<dyn Child + Send + Sync>,
    pub parser: vt100::Parser,
    /// All that it has written so far.
    pub bytes: Vec<u8>,
    keys: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
}

impl Terminal {
    pub fn open(
        (cols, rows): (u16, u16),
        program: &str,
        args: &[&str],
        folder: &Path,
        variables: &[(String, String)],
    ) -> Self {
        let pty = native_pty_system()
            .openpty(PtySize {
                rows,
                cols,
                ..PtySize::default()
            })
            .unwrap();
        let mut command = CommandBuilder::new(program);
        command.args(args);
        command.cwd(folder);
        command.env_clear();
        variables
            .iter()
            .for_each(|(name, value)| command.env(name, value));
        let child = pty.slave.spawn_command(command).unwrap();
        let (mut reader, (sender, output), mut chunk) = (
            pty.master.try_clone_reader().unwrap(),
            channel(),
            vec![0; 1 << 16],
        );
        std::thread::spawn(move || {
            while reader
                .read(&mut chunk)
                .is_ok_and(|count| count > 0 && sender.send(chunk[..count].to_vec()).is_ok())
            {
            }
        });
        Self {
            keys: pty.master.take_writer().unwrap(),
            master: pty.master,
            child,
            parser: vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0),
            bytes: Vec::new(),
            output,
        }
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keys.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn text(&self) -> String {
        self.parser.screen().contents()
    }

    /// Takes in output until `condition` holds. Gives whether it did within `patience`.
    pub fn watch(
        &mut self,
        patience: Duration,
        mut condition: impl FnMut(&mut Self) -> bool,
    ) -> bool {
        let deadline = Instant::now() + patience;
        while !condition(self) {
            if Instant::now() > deadline {
                return false;
            }
            for chunk in self
                .output
                .recv_timeout(Duration::from_millis(20))
                .into_iter()
                .chain(self.output.try_iter())
            {
                self.parser.process(&chunk);
                self.bytes.extend(chunk);
            }
        }
        true
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, condition: impl FnMut(&mut Self) -> bool) -> &mut Self {
        assert!(
            self.watch(Duration::from_secs(90), condition),
            "waited in vain for {what}:\n{}",
            self.text()
        );
        self
    }

    #[track_caller]
    pub fn shows(&mut self, part: &str) -> &mut Self {
        self.until(part, |terminal| terminal.text().contains(part))
    }

    pub fn pid(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    #[track_caller]
    pub fn exit_code(&mut self) -> u32 {
        self.until("its end", |terminal| {
            terminal.child.try_wait().unwrap().is_some()
        })
        .child
        .wait()
        .unwrap()
        .exit_code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            _ = self.child.kill();
        }
    }
}
