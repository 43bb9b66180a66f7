//! Runs the `console` blocks of the README and the manual, and compares what they print.
//!
//! A line that starts with `$ ` is a shell command, run in a scratch folder that has `examples/`.
//! The lines below it are its output on both streams, where a line `…` stands for any lines.

use crate::support::{Scratch, root};

fn matches(expected: &[&str], actual: &[&str]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((&"…", rest)) => (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..])),
        Some((line, rest)) => {
            actual.first().is_some_and(|first| first.trim_end() == line.trim_end())
                && matches(rest, &actual[1..])
        }
    }
}

#[test]
#[cfg(unix)]
fn the_examples_in_the_docs_print_what_they_show() {
    let pages = std::fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let (mut count, mut faults) = (0, Vec::new());
    for page in pages
        .filter(|page| page.extension().is_some_and(|end| end == "md"))
        .chain([root().join("README.md")])
    {
        let (text, scratch) = (std::fs::read_to_string(&page).unwrap(), Scratch::new());
        std::os::unix::fs::symlink(root().join("examples"), scratch.path("examples")).unwrap();
        for block in text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap().replace("\\\n", ""))
        {
            for session in block.split("\n$ ").skip(1) {
                let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
                let script = format!("exec 2>&1; {command}");
                let printed = crate::support::shell(&script, &scratch).stdout;
                if !matches(
                    &shown.lines().collect::<Vec<_>>(),
                    &printed.lines().collect::<Vec<_>>(),
                ) {
                    faults.push(format!("{}: $ {command}\n{printed}", page.display()));
                }
                count += 1;
            }
        }
    }
    assert!(faults.is_empty() && count > 0, "{}", faults.join("\n"));
}
