//! Runs the examples of docs/server.md.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::process::{GEOGRANT, Site};

const PAGE: &str = include_str!("../../../../docs/server.md");
const ADDRESS: &str = "127.0.0.1:8080";

fn blocks(language: &str) -> impl Iterator<Item = &'static str> {
    let fenced = PAGE.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Each command of the `console` blocks, with the output that the page shows for it.
fn examples() -> Vec<(String, String)> {
    let mut examples: Vec<(String, String)> = Vec::new();
    for line in blocks("console").flat_map(str::lines) {
        match (line.strip_prefix("$ "), examples.last_mut()) {
            (Some(command), _) => examples.push((command.into(), String::new())),
            (None, Some((command, output))) if output.is_empty() && line.starts_with("  ") => {
                *command += &format!("\n{line}")
            }
            (None, Some((_, output))) => *output += &format!("{line}\n"),
            (None, None) => panic!("output before any command: {line}"),
        }
    }
    examples
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
fn every_example_prints_what_the_page_shows() {
    let site = Site::new();
    fs::write(site.path("places.grant"), blocks("grant").next().unwrap()).unwrap();
    let mut examples = examples().into_iter();
    let (serve, banner) = examples.next().unwrap();
    let mut command = site.command(GEOGRANT);
    command
        .args(serve.split(' ').skip(1))
        .args(["--listen", "127.0.0.1:0"]);
    let mut server = Running(
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let mut line = String::new();
    BufReader::new(server.0.stdout.as_mut().unwrap())
        .read_line(&mut line)
        .unwrap();
    let address = line.trim_end().split_once("://").unwrap().1;
    assert_eq!(line.replace(address, ADDRESS), banner);

    assert!(examples.len() >= 10);
    for (command, expected) in examples {
        let script = command.replace(ADDRESS, address);
        let output = site
            .command("sh")
            .args(["-c", &script])
            .env("no_proxy", "*")
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout)
            .unwrap()
            .replace(address, ADDRESS);
        assert_eq!(printed.trim_end(), expected.trim_end(), "{command}");
    }
}
