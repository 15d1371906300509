module.exports = require("./template").ensureTemplate;
