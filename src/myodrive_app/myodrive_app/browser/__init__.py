"""The browser console. See docs/console.md."""
