// The Functions Framework listens on every interface. This keeps it to loopback, and tells the test its port.
const { Server } = require("node:http");

const { listen } = Server.prototype;
Server.prototype.listen = function (port, ready) {
  this.once("listening", () => process.send({ port: this.address().port, node: process.versions.node }));
  return listen.call(this, port, "127.0.0.1", ready);
};
