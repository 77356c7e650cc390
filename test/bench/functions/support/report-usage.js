// Preloaded into a function's process. It answers each message with what the process has used, on all its threads.
process.on("message", () => process.send(process.resourceUsage()));
process.on("disconnect", () => process.exit());
