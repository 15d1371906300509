-- espalier:format 1
-- espalier:layout c503233d9d25 c503233d9d25+
-- espalier:starts-at 42357d77f9f0

-- Add the value L to size.
ALTER TYPE "size" ADD VALUE IF NOT EXISTS 'L';
